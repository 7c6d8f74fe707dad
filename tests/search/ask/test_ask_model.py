"""Matching by meaning, with a real model of each kind."""

import pytest

import nearwise
from nearwise import SettingsError
from nearwise.search.ask.semantic import word_model

BERT, ONNX = "sentence-transformers/all-MiniLM-L6-v2", "Xenova/all-MiniLM-L6-v2"


@pytest.fixture(scope="module")
def downloaded():
    """Folders with the two models, which the Hub's own client keeps in its cache."""
    from huggingface_hub import snapshot_download

    try:
        bert = snapshot_download(BERT, allow_patterns=["config.json", "tokenizer.json", "model.safetensors"])
        return bert, snapshot_download(ONNX, allow_patterns=["tokenizer.json", "onnx/model.onnx"])
    except OSError as error:
        pytest.skip(f"the models cannot be fetched: {error}")


@pytest.mark.slow
def test_a_model_finds_a_type_by_its_meaning(downloaded, office_folder, office):
    question = "which papers were critiqued by Dmitri Holt"
    assert [hit.id for hit in office.ask(question)] == ["Sparse Cuts"]
    for model in (BERT, *downloaded):
        with nearwise.open(office_folder, settings={"ask": {"model": model}}) as db:
            assert [hit.id for hit in db.ask(question)] == ["Lazy Heaps"]


@pytest.mark.slow
def test_the_weights_on_numpy_agree_with_onnx_runtime(downloaded):
    words = ("movie", "screenwriter", "antidisestablishment", "a", "北京")
    ours, theirs = (word_model(folder).cosines("film", words) for folder in downloaded)
    assert ours == pytest.approx(theirs, abs=1e-4)


def test_a_folder_without_a_model_is_refused(office_folder, tmp_path):
    with nearwise.open(office_folder, settings={"ask": {"model": str(tmp_path)}}) as db:
        with pytest.raises(SettingsError, match=r"tokenizer\.json"):
            db.ask("who likes Chess")
        assert db.match("chess")
