"""Advice is written with the command line's flags. This puts it in Python's terms."""

import re

_READ = "sheet|header-row|decimal|delimiter|encoding|missing|ignore|control|max-megabytes"


def in_python(text: str) -> str:
    text = re.sub(r'--column "(\w+)=([^"]*)"', r'columns={"\1": "\2"}', text)
    text = re.sub(r"--column (\w+)=(\w+)", r'columns={"\1": "\2"}', text)
    text = re.sub(r"--set ([\w:]+)=([\w.]*\w)", r'defaults={"\1": "\2"}', text)
    text = re.sub(rf"--({_READ})\b", lambda m: f'read={{"{m[1].replace("-", "_")}": ...}}', text)
    return text.replace("--from-arms", 'read={"from_arms": True}').replace("--column", "columns=")
