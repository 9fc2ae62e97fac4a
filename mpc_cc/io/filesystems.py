"""Which file system a path is on: this host's, S3 through Arrow, or on Spark any of Hadoop's."""

import configparser
import io
import ntpath
import os
import re
import stat
from contextlib import suppress
from functools import cache
from typing import Any
from urllib.parse import unquote

from mpc_cc.errors import InputError
from mpc_cc.mpc.spark.catalog import is_table
from mpc_cc.mpc.spark.hadoop import HadoopFiles
from mpc_cc.mpc.spark.on_demand import SessionOnDemand
from mpc_cc.runtime.filesystem import Entry, FileSystem, has_scheme
from mpc_cc.spelling import option

_FILE_URI = re.compile(r"file:(?://(?:localhost)?)?(/.*)", re.DOTALL | re.IGNORECASE)
_S3_SCHEME = re.compile(r"s3[an]?://(?=[^/])", re.IGNORECASE)
_S3_READ_AHEAD = 1 << 22  # Each read is a request.


def locate(path: str, spark: Any = None) -> tuple[FileSystem, str]:
    """The file system, and the path as it knows it. On classic Spark, the session decides."""
    if is_table(path):
        other_way = f", or pass {option('engine', 'spark')}" if spark is None else ""
        raise InputError(f"{path}: a table cannot be used here. Name a path{other_way}")
    is_plain = isinstance(spark, SessionOnDemand) and ":" not in path
    if has_hadoop(spark) and not (_FILE_URI.match(path) or (is_plain and spark.has_local_paths)):
        hadoop = HadoopFiles(spark, path or ".")
        qualified = hadoop.identity(path or ".")
        if not _FILE_URI.match(qualified):
            return hadoop, qualified
    if _FILE_URI.match(path):
        return LocalFiles(), local_path(path)
    if _S3_SCHEME.match(path):
        return S3Files(), path.rstrip("/")
    if needs_spark(path):
        who, way = ("the embedded engine", f"Pass {option('engine', 'spark')}")
        if spark is not None:
            who, way = "a client of Spark Connect", "Use a DataFrame or table:NAME"
        raise InputError(f"{path}: {who} opens local paths and s3://. {way}")
    return LocalFiles(), os.path.expanduser(path)


def needs_spark(path: str) -> bool:
    """Whether this is a table, or on a file system that only Hadoop knows."""
    is_foreign = has_scheme(path) and not (_FILE_URI.match(path) or _S3_SCHEME.match(path))
    return is_table(path) or (is_foreign and not os.path.exists(path.partition("/")[0]))


def has_hadoop(spark: Any) -> bool:
    """A client of Spark Connect has no JVM, so it opens what the embedded engine does."""
    return spark is not None and not type(spark).__module__.startswith("pyspark.sql.connect")


def local_path(uri: str, windows: bool = os.name == "nt") -> str:
    """The plain path in a file: URI. Python escapes such a URI with %, and Hadoop does not."""
    written = _FILE_URI.sub(r"\1", uri)
    if windows:
        written = re.sub(r"^/+(?=[A-Za-z](:|%3[Aa]))", "", written)
    decoded = unquote(written)
    folder = os.path.dirname(written)
    is_literal = os.path.exists(written) or (folder != unquote(folder) and os.path.isdir(folder))
    return written if is_literal else decoded


def hadoop_uri(path: str, windows: bool = os.name == "nt") -> str:
    """A URI as it is, and a local path as Hadoop writes it."""
    if has_scheme(path):
        return path
    absolute = ntpath.abspath(path).replace("\\", "/") if windows else os.path.abspath(path)
    return f"file:{absolute}" if absolute.startswith("/") else f"file:/{absolute}"


def literal_uri(path: str) -> str:
    """For Spark's readers, which take any path for a glob."""
    return re.sub(r"[\\*?\[\]{}]", r"\\\g<0>", hadoop_uri(path))


class LocalFiles:
    def identity(self, path: str) -> str:
        return os.path.realpath(path).replace(os.sep, "/")

    def entry(self, path: str) -> Entry | None:
        try:
            status = os.stat(path or ".")
        except (OSError, ValueError):
            return None
        return Entry(stat.S_ISDIR(status.st_mode), status.st_size)

    def entries(self, folder: str, deep: bool = False) -> dict[str, Entry]:
        found = {}
        for name in os.listdir(folder or "."):
            path = os.path.join(folder, name)
            found[name] = self.entry(path) or Entry(False)  # a broken link fails when it is read
            if deep and found[name].is_folder and not is_hidden(name):
                found |= {f"{name}/{inner}": it for inner, it in self.entries(path, True).items()}
        return found

    def open(self, path: str) -> io.BufferedReader:
        return open(path, "rb")

    def make_folder(self, path: str) -> None:
        os.makedirs(path, exist_ok=True)


def is_hidden(name: str) -> bool:
    """Spark's rule. A folder such as `_day=1` is a column."""
    return name.startswith(".") or (name.startswith("_") and "=" not in name)


class S3Files:
    """Credentials, region and endpoint come from where AWS's own tools find them."""

    def identity(self, path: str) -> str:
        return f"s3://{_key(path)}"

    def entry(self, path: str) -> Entry | None:
        return _s3_entry(_client(path).get_file_info(_key(path)))

    def entries(self, folder: str, deep: bool = False) -> dict[str, Entry]:
        from pyarrow.fs import FileSelector

        infos = _client(folder).get_file_info(FileSelector(_key(folder), recursive=deep))
        start = len(_key(folder)) + 1
        return {info.path[start:]: entry for info in infos if (entry := _s3_entry(info))}

    def open(self, path: str) -> io.BufferedReader:
        return io.BufferedReader(_client(path).open_input_file(_key(path)), _S3_READ_AHEAD)

    def make_folder(self, path: str) -> None:
        _client(path).create_dir(_key(path))

    def create(self, path: str) -> Any:
        return _client(path).open_output_stream(_key(path), compression=None)

    def set_aside(self, path: str, backup: str, successor: str) -> None:
        """An object stays, since its successor replaces it in one step."""
        if self.entry(path) == Entry(is_folder=True):
            self.rename(path, backup)
        else:
            _client(path).copy_file(_key(path), _key(backup))

    def rename(self, source: str, target: str) -> None:
        if self.entry(source) == Entry(is_folder=True):
            for name in self.entries(source):
                self.rename(f"{source}/{name}", f"{target}/{name}")
        else:
            _client(source).copy_file(_key(source), _key(target))
        with suppress(OSError):  # The target is in place, so the rename must not seem to fail.
            self.delete(source)

    def delete(self, path: str) -> None:
        if entry := self.entry(path):
            client = _client(path)
            (client.delete_dir if entry.is_folder else client.delete_file)(_key(path))


def _key(path: str) -> str:
    """The bucket and the key, as Arrow names an object."""
    return re.sub("/+", "/", _S3_SCHEME.sub("", path, 1)).rstrip("/")


def _s3_entry(info: Any) -> Entry | None:
    if info.type.name == "NotFound":
        return None
    return Entry(False, info.size) if info.is_file else Entry(is_folder=True)


def _client(path: str) -> Any:
    return _client_for(_key(path).partition("/")[0], _s3_endpoint())


def _s3_endpoint() -> str | None:
    """In the order of AWS's own tools. Arrow reads a profile's keys and region, but not this."""
    variables = os.environ
    name = variables.get("AWS_PROFILE") or variables.get("AWS_DEFAULT_PROFILE") or "default"
    config = _sections(variables.get("AWS_CONFIG_FILE", "~/.aws/config"))
    keys = _sections(variables.get("AWS_SHARED_CREDENTIALS_FILE", "~/.aws/credentials"))
    profile = config.get("default", {}) if name == "default" else {}
    profile = profile | config.get(f"profile {name}", {}) | keys.get(name, {})
    ignores = "ignore_configured_endpoint_urls"
    if variables.get(f"AWS_{ignores.upper()}", profile.get(ignores, "")).lower() == "true":
        return None
    for_s3 = config.get(f"services {profile.get('services')}", profile).get("s3", "")
    nested = re.search(r"^endpoint_url\s*=\s*(\S+)", for_s3, re.MULTILINE)
    given = variables.get("AWS_ENDPOINT_URL_S3") or variables.get("AWS_ENDPOINT_URL")
    return given or (nested[1] if nested else profile.get("endpoint_url"))


def _sections(path: str) -> dict[str, dict[str, str]]:
    """Of one of AWS's files of settings, which need not exist."""
    parser = configparser.RawConfigParser(strict=False)
    try:
        parser.read(os.path.expanduser(path), "utf-8")
    except (configparser.Error, UnicodeError):  # whose text may quote a secret
        raise InputError(f"{path}: these settings for AWS cannot be read") from None
    return {" ".join(name.replace('"', "").split()): dict(parser[name]) for name in parser}


@cache
def _client_for(bucket: str, endpoint: str | None) -> Any:
    try:
        from pyarrow.fs import S3FileSystem, resolve_s3_region
    except ImportError:
        raise InputError("this build of pyarrow lacks S3. Install pyarrow with pip") from None
    if endpoint:
        return S3FileSystem(endpoint_override=endpoint)
    return S3FileSystem(region=resolve_s3_region(bucket))
