"""Files as editors save them."""

import pytest

from orchestrator import InputError, verify

TEXT = "2*u^2 + 8*I*u\r\n  \u2212 8\r\n"


@pytest.mark.parametrize("mark", ["", "\ufeff"])
@pytest.mark.parametrize("encoding", ["utf-8", "utf-16-le", "utf-16-be", "utf-32-le", "utf-32-be"])
def test_each_encoding_is_read_with_and_without_its_mark(tmp_path, encoding, mark):
    (path := tmp_path / "Z.txt").write_bytes((mark + TEXT).encode(encoding))
    assert verify(path, (1, 1))


@pytest.mark.parametrize("start", [b"", b"\xef\xbb\xbf"])
def test_other_bytes_are_read_as_windows_1252(tmp_path, start):
    (path := tmp_path / "Z.txt").write_bytes(start + "2\u00b7u\u00b2 + 8*I*u - 8".encode("cp1252"))
    assert verify(path, (1, 1))


def test_a_file_cut_inside_a_character_is_refused(tmp_path):
    (path := tmp_path / "Z.txt").write_bytes(TEXT.encode("utf-16")[:-1])
    with pytest.raises(InputError, match="not valid UTF-16 at byte"):
        verify(path)
