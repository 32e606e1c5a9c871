from collections.abc import Callable

import pytest

from service.files.errors import FileError
from service.files.options import Columns, FileLimits, FileOptions
from service.files.read import FileData, read_file

ROOMY = FileLimits(rows=2_000_000, groups=100, unpacked_bytes=50_000_000)


@pytest.fixture
def read() -> Callable[..., FileData]:
    def read(content, x="x", y="y", *, weights=None, group=None, limits=ROOMY, **options):
        data = content.encode() if isinstance(content, str) else content
        columns = Columns((x,) if isinstance(x, str) else x, y, weights, group)
        return read_file(data, columns, FileOptions(**options), limits)

    return read


@pytest.fixture
def refusal(read) -> Callable[..., FileError]:
    def refusal(*arguments, **options):
        with pytest.raises(FileError) as caught:
            read(*arguments, **options)
        assert "\n" not in caught.value.message
        return caught.value

    return refusal
