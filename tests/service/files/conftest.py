from collections.abc import Callable

import pytest

from service.files.describe import list_columns
from service.files.errors import FileError
from service.files.options import Columns, FileLimits, FileOptions, Roles
from service.files.read import FileData, read_file

ROOMY = FileLimits(rows=2_000_000, groups=100, unpacked_bytes=50_000_000)


def as_bytes(content):
    return content.encode() if isinstance(content, str) else content


@pytest.fixture
def read() -> Callable[..., FileData]:
    def read(content, x="x", y="y", *, group=None, limits=ROOMY, band=None, **options):
        roles = {role: options.pop(role) for role in Roles.model_fields if role in options}
        columns = Columns(x=(x,) if isinstance(x, str) else x, y=y, group=group, **roles)
        return read_file(as_bytes(content), columns, FileOptions(**options), limits, band)

    return read


@pytest.fixture
def pairs(read):
    """The rows of x and y, and the codes of the warnings."""

    def pairs(*arguments, **options):
        data = read(*arguments, **options)
        sample = data.samples[None]
        rows = list(zip(sample.x[:, 0].tolist(), sample.y.tolist(), strict=True))
        return rows, [note.code for note in data.notes]

    return pairs


@pytest.fixture
def listing():
    return lambda content, **options: list_columns(as_bytes(content), FileOptions(**options), ROOMY)


@pytest.fixture
def refusal(read) -> Callable[..., FileError]:
    def refusal(*arguments, **options):
        with pytest.raises(FileError) as caught:
            read(*arguments, **options)
        assert "\n" not in caught.value.message
        return caught.value

    return refusal
