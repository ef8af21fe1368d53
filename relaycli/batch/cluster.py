"""The workers of a Dask scheduler. They read files themselves, at the same paths."""

import asyncio
import logging
import os
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import CancelledError
from contextlib import contextmanager
from functools import partial
from typing import TYPE_CHECKING, TypeVar

from relaycli.errors import RelayError, UsageError
from relaycli.version import __version__

if TYPE_CHECKING:
    from distributed import Client, Future

Item = TypeVar("Item")
Result = TypeVar("Result")

CONNECT_S = 10
PATIENCE_S = 2  # between looks at whether any worker is left
FEWEST_WORKERS = 8  # assumed in handing out items, so that workers which join later find some


@contextmanager
def on_cluster(
    work: Callable[[Item], Result],
    died: Callable[[Item], Result],
    address: str,
    paths: Sequence[str],
    warn: Callable[[str], None],
) -> Iterator[tuple[Callable[[Item], Callable[[], Result]], int]]:
    """What starts an item and gives what waits for its result, and how many workers there are to keep busy."""
    with _no_logs(), _connect(address) as client:
        from distributed import KilledWorker

        blamed = 0

        def submit(item: Item) -> Callable[[], Result]:
            return partial(outcome, item, client.submit(work, item, key=f"relaycli-{os.urandom(12).hex()}"), blamed)

        def outcome(item: Item, future: "Future[Result]", blamed_before: int) -> Result:
            nonlocal blamed
            try:
                return _result(client, future, warn)
            except KilledWorker:
                if blamed > blamed_before:  # Dask also gives up on those that waited behind the culprit
                    return submit(item)()
                blamed += 1
                return died(item)

        try:
            _check_workers(client, list(filter(os.path.exists, paths)))
            yield submit, max(sum(client.nthreads().values()), FEWEST_WORKERS)
        except RelayError:
            raise
        except (CancelledError, OSError) as error:
            raise RelayError(f"{address}: the scheduler was lost or restarted; run the scan again") from error
        except Exception as error:  # the job raises nothing, so this is the cluster's own trouble
            said = str(error).strip().partition("\n")[0]
            remedy = f"check that the scheduler and its workers have relaycli {__version__}"
            raise RelayError(f"{address}: the cluster failed ({type(error).__name__}: {said}); {remedy}") from error


@contextmanager
def _no_logs() -> Iterator[None]:
    """Dask logs tracebacks for what we recover from, or report in a line."""
    logging.disable()
    try:
        yield
    finally:
        logging.disable(logging.NOTSET)


def _connect(address: str) -> "Client":
    try:
        from distributed import Client
    except ImportError:
        raise RelayError('--scheduler needs Dask; run `pip install ".[cluster]"` in a clone of relaycli') from None
    _check_address(address)
    try:
        asyncio.run(_knock(address))
        return Client(address, timeout=CONNECT_S, set_as_default=False)
    except (TypeError, ValueError, RuntimeError) as error:
        raise RelayError(f"{address}: Dask cannot connect ({error}); check its configuration") from error
    except OSError as error:
        remedy = "start `dask scheduler`, and give the address that it prints"
        raise RelayError(f"{address}: no Dask scheduler answers there; {remedy}") from error


def _check_address(address: str) -> None:
    from distributed.comm import get_address_host_port

    try:
        host, port = get_address_host_port(address)
    except (ValueError, NotImplementedError):
        host, port = "", 0
    if not host or not 0 < port < 2**16:
        raise UsageError(f"--scheduler {address!r} is no Dask address; give one such as tcp://127.0.0.1:8786")


async def _knock(address: str) -> None:
    """Try a bare connection first: a client that cannot even begin to connect hangs, then prints a traceback."""
    from distributed import Security, connect

    connection = await connect(address, CONNECT_S, **Security().get_connection_args("client"))
    await connection.close()


def _check_workers(client: "Client", places: list[str]) -> None:
    """Refuse at once what would otherwise spoil every row."""
    for worker, seen in client.run(_look_around, places, on_error="return").items():
        if isinstance(seen, OSError):  # lost just now
            continue
        if isinstance(seen, Exception) or seen[0] != __version__:
            raise RelayError(f"the worker {worker} does not have relaycli {__version__}; install it there")
        if seen[1]:
            raise RelayError(f"the worker {worker} cannot see {seen[1]}; mount the archive there at the same path")


def _look_around(places: list[str]) -> tuple[str, str | None]:
    return __version__, next((place for place in places if not os.path.exists(place)), None)


def _result(client: "Client", future: "Future[Result]", warn: Callable[[str], None]) -> Result:
    warned = False
    while True:
        try:
            return future.result(timeout=PATIENCE_S)
        except TimeoutError:
            if not warned and not client.nthreads():
                warn("the scheduler has no workers; waiting for `dask worker` to start one")
                warned = True
