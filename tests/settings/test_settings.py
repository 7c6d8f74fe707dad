import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import nearwise
from tests.stores.contents import small_graph


@pytest.mark.parametrize(
    ("given_settings", "cause"),
    [
        ({"nera": {}}, r"no section \[nera\]; did you mean 'near'"),
        ({"near": {"max_distanse": 3}}, r"\[near\] has no setting 'max_distanse'; did you mean 'max_distance'"),
        ({"load": {"movies": {"lable": "M"}}}, r"\[load.movies\] has no setting 'lable'; did you mean 'label'"),
        ({"rank": {"profiles": {"p": {"dampin": 0.5}}}}, "did you mean 'damping'"),
        ({"near": {"max_distance": "far"}}, "near.max_distance cannot be 'far'"),
        ({"near": {"weights": {"A": 0}}}, "weight"),
        ({"text": {"exclude": "href"}}, "text.exclude cannot be 'href'"),
        ({"index": {"memory": "lots"}}, "such as"),
        ({"near": 4}, "near cannot be 4"),
        ("absent.toml", "absent.toml: cannot be read"),
    ],
)
def test_a_wrong_setting_is_named_and_nothing_is_made(tmp_path, given_settings, cause):
    with pytest.raises(nearwise.SettingsError, match=cause):
        nearwise.open(tmp_path / "graph", settings=given_settings)
    assert not (tmp_path / "graph").exists()


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_a_file_is_read_as_editors_save_it(tmp_path, encoding):
    (tmp_path / "s.toml").write_bytes("[near]\r\nweights = { ACTED_IN = 1.5 } # é\r\n".encode(encoding))
    with nearwise.open(tmp_path / "graph", settings=tmp_path / "s.toml") as db:
        db.load(small_graph())
        assert db.distance("p", "a") == 1.5


def test_broken_toml_gives_its_line(tmp_path):
    (tmp_path / "s.toml").write_text("[near]\nweights = {")
    with pytest.raises(nearwise.SettingsError, match=r"s\.toml: .*(line 2|end of document)"):
        nearwise.open(tmp_path / "graph", settings=tmp_path / "s.toml")


NAMES = st.sampled_from(
    [
        "max_distance",
        "weights",
        "weight_property",
        "hierarchy",
        "index",
        "hub_share",
        "scopes",
        "anchors",
        "damping",
        "rates",
        "profiles",
        "global_base",
        "threshold",
        "exclude",
        "memory",
        "cluster_size",
        "time_limit",
        "ACTED_IN",
        "SEQUEL_OF",
        "label",
        "key",
    ]
)
VALUES = st.recursive(
    st.none() | st.booleans() | st.integers(-1, 3) | st.integers() | st.floats() | NAMES | st.text(max_size=3),
    lambda inner: st.lists(inner, max_size=2) | st.dictionaries(NAMES, inner, max_size=2),
    max_leaves=4,
)
SECTIONS = st.sampled_from(["near", "within", "rank", "connect", "text", "index", "load"])


@settings(max_examples=120)
@given(SECTIONS, NAMES, VALUES)
def test_any_settings_work_or_are_refused_in_one_line(tmp_path_factory, section, name, value):
    try:
        with nearwise.open(tmp_path_factory.mktemp("fuzz"), settings={section: {name: value}}) as db:
            db.load(small_graph())
            db.index()
            outcome = [db.near("film", "pat"), db.within("p"), db.rank("pat"), db.connect("alpha pat")]
    except nearwise.SettingsError as error:
        outcome = str(error).splitlines()
        assert len(outcome) == 1
    assert outcome
