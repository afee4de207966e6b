from bayesmix.kernels.building.digest import source_digest


def test_the_digest_follows_imports_anywhere_in_the_package(tmp_path):
    def digest(**changes):
        sources = {
            "kernels/one": "from bayesmix.limits import A\nfrom bayesmix.parts import (\n    law,\n)\n",
            "parts/law": "from bayesmix.errors import B\n",
            "limits": "A = 1",
            "errors": "B = 1",
            "unrelated": "C = 1",
        }
        for name, source in (sources | changes).items():
            path = tmp_path / "bayesmix" / f"{name}.py"
            path.parent.mkdir(parents=True, exist_ok=True)
            path.write_text(source)
        source_digest.cache_clear()
        return source_digest("bayesmix.kernels.one", tmp_path)

    assert digest() == digest(unrelated="C = 2")
    assert len({digest(), digest(limits="A = 2"), digest(errors="B = 2")}) == 3
