"""The transfers on the faked I2C bus, as wiretap.c records them. Times are those of time.monotonic_ns()."""
import mmap
import struct
from typing import NamedTuple

WIRE_HZ = 400_000
WRITE_MS = 1000 * 29 / WIRE_HZ
READ_MS = 1000 * 39 / WIRE_HZ

COUNT = struct.Struct("=Q")
RECORD = struct.Struct("=qqIB?BB")
CAPACITY = 2_000_000


class Transfer(NamedTuple):
    start_ns: int
    end_ns: int
    cpu_ns: int
    address: int
    is_write: bool
    register: int
    value: int


def wire_ms(transfers):
    """The time that these transfers need on the wire."""
    return sum(WRITE_MS if each.is_write else READ_MS for each in transfers)


class Wiretap:
    def __init__(self, daemon, library, path):
        """The daemon must be on a faked board, and not yet started."""
        with open(path, "w+b") as file:
            file.truncate(COUNT.size + CAPACITY * RECORD.size)
            self.memory = mmap.mmap(file.fileno(), 0)
        # LD_PRELOAD cannot hold a space, and the checkout's path may.
        preload = daemon.folder / library.name
        preload.symlink_to(library.resolve(strict=True))
        daemon.env.update(LD_PRELOAD=f"{preload} {daemon.env['LD_PRELOAD']}", WIRETAP_FILE=str(path))

    def mark(self):
        """The present place in the recording."""
        return COUNT.unpack_from(self.memory)[0]

    def since(self, mark, address=None):
        """The transfers that have ended since the mark: those of one chip, or all."""
        first, end = (COUNT.size + each * RECORD.size for each in (mark, self.mark()))
        transfers = map(Transfer._make, RECORD.iter_unpack(self.memory[first:end]))
        return [each for each in transfers if address in (None, each.address)]
