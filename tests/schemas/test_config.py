"""Reading a configuration."""

import pytest

from schemas.config import Config
from schemas.errors import InputError
from schemas.yaml_file import parse_yaml

LEAST = "source: {path: claims.csv}\n"
BOMB = "a0: &a0 [1, 1]\n" + "".join(f"a{k + 1}: &a{k + 1} [{f'*a{k},' * 9}]\n" for k in range(9))


@pytest.fixture
def load(tmp_path):
    def load(text):
        (path := tmp_path / "ladderflow.yaml").write_text(text)
        return Config.load(path)

    return load


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "source: this setting is required"),
        (LEAST + "modles: [mack]", "unknown key 'modles'. Did you mean 'models'"),
        (LEAST + "models: {mcl: {iteratons: 3}}", "Did you mean 'iterations'"),
        (LEAST + "models: {mcl: {iterations: 0}}", "a count from 1"),
        (LEAST + "models: {gmcl: {structure: [[1, 0]]}}", "square matrix"),
        (LEAST + "models: [mak]", "Did you mean 'mack'"),
        (LEAST + "booked: braun", "not among `models`"),
        (LEAST + "correlation: 2", "a number of at most 1"),
        (LEAST + "schedule: {timezone: Mars}", "unknown time zone"),
        (LEAST + "grain: year\ngrain: half", "line 3: this key is given twice"),
        (LEAST + "title: !!python/object/apply:os.getcwd []", "line 2"),
        (BOMB, "fewer aliases"),
        ("a: &a [*a]", "fewer aliases"),
        ("#" * 5_000_001, "the limit"),
    ],
    ids=lambda value: value[-25:],
)
def test_a_mistake_is_named(load, text, message):
    with pytest.raises(InputError, match=message):
        load(text)


def test_codes_stay_text(load):
    config = load(
        LEAST + "segments: {007: {judgment: {line: 1.10}}, NO: {}, 43: {}}\nschedule: {time: 18:30}"
    )
    assert list(config.segments) == ["007", "NO", "43"] and config.schedule.time == "18:30"
    assert config.segments["007"].judgment[0].line == "1.10"


def test_only_a_change_of_meaning_is_a_change_of_parameters(load):
    plain = load(LEAST).parameters.canonical()
    same = (
        "title: Other\nrunner: dask\nbooked: mcl\nmodels: {gmcl: {delta: 1}, mcl: , mack: }\n"
        "correlation: 0"
    )
    assert load(LEAST + same).parameters.canonical() == plain
    assert load(LEAST + "models: {gmcl: {delta: 2}, mcl: , mack: }").parameters.canonical() != plain


def test_without_mcl_the_first_model_is_booked(load):
    assert load(LEAST + "models: [gmcl, mack]").parameters.booked_model == "gmcl"


def test_a_segment_can_go_back_to_a_default(load):
    parameters = load(
        LEAST + "models: {mack: {delta: 2}}\nsegments: {a: {models: {mack: {delta: 1}}}}"
    ).parameters
    assert [parameters.resolve(name).options("mack").delta for name in "ab"] == [1, 2]


@pytest.mark.parametrize(
    ("given", "message"),
    [
        (
            {"judgment": [{}, {"tail": {"factor": -1}}]},
            "judgment, entry 2, tail.factor: expected a",
        ),
        ({"judgment": [{"factors": {1: "x"}}]}, "judgment, entry 1, factors.1: expected a number"),
        ({"judgment": [{"exclude": 2020}]}, "exclude, entry 1: expected settings in the form"),
        ({"selection": [{"use": {"mack": "x"}}]}, "use.mack: expected a number, not 'x'"),
        ({"schedule": {"time": 6}}, "schedule.time: expected a time such as 06:00"),
        ({"keep_sources": "maybe"}, "keep_sources: expected true or false"),
    ],
)
def test_a_mistake_is_in_the_users_words(given, message):
    with pytest.raises(InputError, match=message):
        Config.parse({"source": {"path": "claims.csv"}} | given, "the file")


def test_an_amount_whose_point_may_mark_thousands_is_refused():
    with pytest.raises(InputError, match=r"line 2: `excess: 50.000` .* as 50000 or as 50\."):
        parse_yaml("reinsurance:\n- {excess: 50.000}", "file")
    plain = "{excess: 0.250, limit: 1.25, above: 2.125, tail: 1.050}"
    assert list(parse_yaml(plain, "file").values()) == [0.25, 1.25, 2.125, 1.05]


@pytest.mark.parametrize("amount", ["50,000", "2,000,000"])
def test_so_is_one_with_commas_between_braces(amount):
    with pytest.raises(InputError, match="without commas"):
        parse_yaml(f"- {{excess: {amount}, limit: 5}}", "file")
