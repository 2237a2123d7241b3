import json
import shlex

import polars as pl
import pytest

import doubting_plugin
import trialaccept
from helpers import cli
from trialaccept.cli import asking

PROVEN = "Ash,placebo,20,100,aspirin,10,100\n"
DOUBTFUL = "Elm,aspirin,10,100,heparin,30,100\n"
QUICK = ("--analysis", "frequentist")


@pytest.fixture
def config(tmp_path):
    """Writes the lines, and gives a config whose name a shell would split."""

    def written(*lines, more=""):
        (tmp_path / "trials.arms").write_text("".join(lines))
        path = tmp_path / "my review's.toml"
        plugin = json.dumps(doubting_plugin.__file__)
        path.write_text(f'inputs = ["trials.arms"]\nplugins = [{plugin}]\n{more}')
        return path

    return written


def commands(done):
    lines = (line.strip() for line in done.stderr.splitlines())
    return [shlex.split(line)[1:] for line in lines if line.startswith("trialaccept ")]


def estimates(out):
    return pl.read_parquet(out / "results.parquet")["estimate"].round(6).to_list()


def test_outside_a_terminal_each_option_is_a_command_that_settles_the_question(config, tmp_path):
    out = tmp_path / "out"
    done = cli("run", config(PROVEN, DOUBTFUL), "--out", out, *QUICK)
    assert (done.exit_code, estimates(out)) == (0, [-0.1])
    for command, estimate in zip(commands(done), (-0.2, 0.2), strict=True):
        assert commands(cli(*command)) == []
        assert estimates(out) == [-0.1, estimate]
    manifest = json.loads((out / "manifest.json").read_text())
    assert [choice["by"] for choice in manifest["choices"]] == ["evidence", "answer"]


@pytest.mark.parametrize("lines", [(DOUBTFUL,), (PROVEN, DOUBTFUL)])
def test_a_terminal_asks_and_prints_the_command_that_repeats_it(
    config, tmp_path, monkeypatch, lines
):
    monkeypatch.setattr(asking, "in_terminal", lambda: True)
    out, more = tmp_path / "out", [DOUBTFUL.replace("Elm", name) for name in ("Fir", "Oak", "Yew")]
    done = cli("run", config(*lines, *more), "--out", out, *QUICK, typed="7\n2\n\na\n")
    assert done.stderr.count("Choose 1 to 2") == 4
    assert estimates(out)[-1] == 0.2
    repeat, *options = commands(done)
    assert repeat[-2:] == ["--answer", "control:elm=aspirin"]
    assert [option[:-2] for option in options] == [repeat] * 6


def test_an_option_takes_the_place_of_the_flag_that_it_overrules():
    typed = ["run", "a.csv", "--set", "measure=RD", "--set", "benefit=lower"]
    assert asking._laid_over(typed, ["--set", "measure=RR"]) == [
        *("run", "a.csv", "--set", "benefit=lower", "--set", "measure=RR")
    ]


def test_only_the_first_of_many_questions_are_printed(config):
    path = config(*(DOUBTFUL.replace("Elm", f"Elm {n}") for n in range(30)))
    done = cli("check", path)
    assert (done.exit_code, len(commands(done))) == (1, 10)
    assert "25 more questions" in done.stderr
    assert len(json.loads(cli("check", path, "--json").stdout)["questions"]) == 30


def test_check_prints_one_object_whether_or_not_anything_is_read(config):
    some, none = (
        json.loads(cli("check", config(*lines), "--json").stdout)
        for lines in ((PROVEN, DOUBTFUL), (DOUBTFUL,))
    )
    assert some.keys() == none.keys()
    assert (some["rows"], some["error"]) == ({"valid": 1, "rejected": 1}, None)
    assert "no trial has a known control" in none["error"]
    [question] = none["questions"]
    assert question["source"].endswith("trials.arms")
    assert (question["id"], question["lines"]) == ("control", [1])
    assert question["options"][0] == {
        "label": "In Elm, heparin is the control",
        "flags": ["--answer", "control:elm=heparin"],
    }


def test_answers_come_from_a_config_too_and_a_stray_one_is_a_warning(config):
    path = config(DOUBTFUL, more='[read.answers]\n"control:elm" = "heparin"')
    done = cli("check", path, "--answer", "control:elk=heparin")
    assert "1 row valid" in done.stderr
    assert done.stderr.count("matches no question") == 1
    assert "control:elk=heparin matches no question" in done.stderr
    wrong = cli("check", path, "--answer", "control:elm=placebo")
    assert (wrong.exit_code, "Choose from: heparin, aspirin" in wrong.stderr) == (2, True)


def test_python_has_the_questions_on_the_result_stored_or_not_and_on_the_error(config, tmp_path):
    path = config(PROVEN, DOUBTFUL, DOUBTFUL.replace("Elm", "<b>Fir"))
    keywords = {"analyses": "frequentist"}
    with pytest.warns(UserWarning) as warned:
        result = trialaccept.analyse(path, **keywords)
        with pytest.raises(trialaccept.InputError) as strict:
            trialaccept.analyse(path, strict=True, **keywords)
        result.write(tmp_path / "out")
        for question in result.questions:
            keywords = question.options[0].added_to(keywords)
        settled = trialaccept.analyse(path, **keywords)
    assert sum("answer 2 questions" in str(each.message) for each in warned) == 1
    assert result.questions == strict.value.questions
    assert result.questions == trialaccept.load(tmp_path / "out").questions
    assert (settled.questions, settled.results.height) == ([], 3)
    with pytest.raises(trialaccept.InputError) as nothing:
        trialaccept.analyse(config(DOUBTFUL))
    assert nothing.value.questions[0].options[0].keywords == {
        "read": {"answers": {"control:elm": "heparin"}}
    }
