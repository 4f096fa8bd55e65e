"""Making a stored result's report anew."""

from pathlib import Path
from tempfile import TemporaryDirectory

from cosim.report.page import PAGE, write_report
from cosim.results.folder import SUMMARY, add_to_result, changed_files, complete_result, listed_files, locked
from cosim.results.store import read_results, result_folder
from scenarios.errors import CosimError, InputError, name_some


def rebuild(results: Path) -> Path:
    """Write the report of a result's folder from what is stored there, and return the page's path.

    Each file is replaced whole or not at all, and only once all of them are written.
    """
    given = result_folder(results)
    if not given.is_dir():
        raise InputError(f"{given} holds no result: there is no such folder.")
    try:
        with locked(given):
            folder = complete_result(given)
            _check_unchanged(folder)
            stored = read_results(given)
            with TemporaryDirectory(prefix=".cosim-report-", dir=folder) as new:
                write_report(stored, Path(new))
                add_to_result(folder, Path(new))
    except OSError as error:
        raise CosimError(
            f"The report could not be written to {given}: {error.strerror or error}. The result is whole."
        ) from error
    return folder / PAGE


def _check_unchanged(folder: Path) -> None:
    if changed := changed_files(folder, listed_files(folder)):
        raise InputError(
            f"The result in {folder} was edited, so a report would not show what was computed: "
            f"{name_some(changed)}. Restore those files, or run the command in {SUMMARY} again."
        )
