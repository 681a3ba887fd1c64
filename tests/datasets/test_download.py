import hashlib
import io
import shutil
import threading
import zipfile
from collections import defaultdict
from concurrent.futures import ThreadPoolExecutor
from datetime import datetime
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from types import SimpleNamespace
from urllib.parse import unquote_plus

import pytest

from seiztrain.datasets.replica import Row, write_replica
from seiztrain.errors import InputError

EDF = "chb02/chb02_16+.edf"


class Mirror(BaseHTTPRequestHandler):
    """Serves `files`, but first acts out each file's `faults`, one a request."""

    def do_HEAD(self):
        self.do_GET(send_body=False)

    def do_GET(self, send_body=True):
        name = unquote_plus(self.path[1:])  # as S3 does, to which a bare + is a space
        if name not in self.server.files:
            return self.send_error(404)
        content, fault = self.server.files[name], None
        offset = int(self.headers.get("Range", "bytes=0-")[6:-1])
        if send_body:
            self.server.requests.append((name, offset))
            fault = self.server.faults[name].pop(0) if self.server.faults[name] else None
        if fault == "busy" or offset >= len(content):
            return self.send_error(503 if fault else 416)
        if fault in ("page", "wrong", "no ranges"):
            offset = 0
            content = {"page": b"<html>Log in</html>", "wrong": content[::-1]}.get(fault, content)
        self.send_response(206 if offset else 200)
        self.send_header("Content-Type", "text/html" if fault == "page" else "text/plain")
        self.send_header("Content-Length", str(len(content) - offset))
        self.end_headers()
        if send_body:
            self.wfile.write(content[offset : offset + 100 if fault == "drop" else None])
        return None

    def log_message(self, *arguments):
        pass


@pytest.fixture
def server(tmp_path, monkeypatch):
    names = ["chb01_01.edf", "chb02_16.edf", "chb02_16+.edf"]
    rows = [Row(name, datetime(2070, 1, day), 1 + day) for day, name in enumerate(names, 1)]
    source = write_replica(tmp_path / "source", rows, sparse=True)
    files = {
        path.relative_to(source).as_posix(): path.read_bytes() for path in source.glob("*/chb*")
    }
    files["../outside.edf"] = files["chb02/../../outside.edf"] = b"not ours to write"
    lines = [f"{hashlib.sha256(content).hexdigest()} {name}\n" for name, content in files.items()]
    files["SHA256SUMS.txt"] = "".join(lines).encode()

    with ThreadingHTTPServer(("127.0.0.1", 0), Mirror, bind_and_activate=False) as server:
        server.request_queue_size = 32
        server.server_bind()
        server.server_activate()
        server.files, server.faults, server.requests = files, defaultdict(list), []
        server.url = f"http://127.0.0.1:{server.server_port}"
        threading.Thread(target=server.serve_forever, args=[0.01]).start()
        yield server
        server.shutdown()


def offsets(server, wanted):
    return [offset for name, offset in server.requests if name == wanted]


def test_absent_data_are_fetched_once(load, server, tmp_path, capsys):
    with ThreadPoolExecutor(2) as pool:
        jobs = [pool.submit(load, "chbmit", cases=["chb02"], url=server.url) for _ in range(2)]
    assert [len(job.result().entries) for job in jobs] == [2, 2]
    size = sum(len(content) for name, content in server.files.items() if "/chb02" in name)
    assert f"3 files, {size / 1e6:.3g} MB" in capsys.readouterr().err
    assert offsets(server, EDF) == [0]
    assert not offsets(server, "chb01/chb01_01.edf")
    assert not list(tmp_path.rglob("outside.edf"))
    assert len(load("chbmit").entries) == 2  # offline


@pytest.mark.parametrize(
    ("faults", "asked"),
    [
        (["drop"] * 9, list(range(0, 1000, 100))),
        (["drop", "no ranges"], [0, 100]),
        (["drop", "page", "busy"], [0, 100, 100, 100]),
        (["wrong", "wrong"], [0, 0, 0]),
    ],
)
def test_it_gets_past_a_bad_connection(command, server, tmp_path, faults, asked):
    server.faults.update({EDF: list(faults), "SHA256SUMS.txt": ["drop"]})
    command("download", "chbmit", "--root", tmp_path / "db", "--url", server.url)
    assert (tmp_path / "db" / EDF).read_bytes() == server.files[EDF]
    assert offsets(server, EDF) == asked


@pytest.mark.parametrize(("fault", "cause"), [("wrong", "checksum"), ("page", "web page")])
def test_wrong_bytes_are_never_kept(command, server, tmp_path, fault, cause):
    server.faults[EDF] = [fault] * 99
    with pytest.raises(InputError, match=cause):
        command("download", "chbmit", "--root", tmp_path / "db", "--url", server.url)
    kept = sorted(path.name for path in (tmp_path / "db/chb02").iterdir())
    assert kept == ["chb02-summary.txt", "chb02_16.edf"]


def test_an_interrupted_download_resumes(load, command, server):
    server.faults[EDF] = ["drop"] + ["busy"] * 99
    with pytest.raises(InputError, match="HTTP 503"):
        command("download", "chbmit", "--cases", "2", "--url", server.url)
    assert len(load("chbmit", download=False).entries) == 1
    server.faults.clear()
    server.requests.clear()
    assert len(load("chbmit", url=server.url).entries) == 2
    assert server.requests == [("SHA256SUMS.txt", 0), (EDF, 100)]


def test_the_command_mends_files_and_keeps_what_it_replaces(load, command, server, tmp_path):
    root = tmp_path / "db"
    load("chbmit", root=root, download=True, url=server.url)
    (root / EDF).rename(root / "chb02/.chb02_16+.edf.part")  # whole, but not yet checked
    (root / "chb01/chb01-summary.txt").write_text("edited")
    command("download", "chbmit", "--root", root, "--url", server.url)
    for name in (EDF, "chb01/chb01-summary.txt"):
        assert (root / name).read_bytes() == server.files[name]
    assert (root / "chb01/chb01-summary.txt.replaced").read_text() == "edited"


def test_a_full_disk_is_refused_first(load, server, monkeypatch):
    monkeypatch.setattr(shutil, "disk_usage", lambda _: SimpleNamespace(free=50_000))
    with pytest.raises(InputError, match=r"0\.05 MB free and CHB-MIT needs 0\.1"):
        load("chbmit", url=server.url)
    assert server.requests == [("SHA256SUMS.txt", 0)]


def test_a_login_page_and_an_unknown_case(load, server):
    with pytest.raises(InputError, match="no case chb99"):
        load("chbmit", cases=[99], url=server.url)
    server.faults["SHA256SUMS.txt"] = ["page"]
    with pytest.raises(InputError, match="not a list of checksums"):
        load("chbmit", url=server.url)


@pytest.mark.parametrize(("name", "what"), [("chbmit", "chb01 to chb24"), ("bonn", "Z.zip, O.zip")])
def test_offline_one_message_says_what_to_put_where(load, tmp_path, capsys, name, what):
    with pytest.raises(InputError) as error:
        load(name)
    assert what in str(error.value)
    assert str(error.value).endswith(f"into {tmp_path / 'default' / name}")
    assert capsys.readouterr().err == ""


def test_files_put_there_by_hand_need_no_network(load, server, tmp_path):
    shutil.copytree(tmp_path / "source/chb02", tmp_path / "default/chbmit/chb02")
    assert len(load("chbmit").entries) == 2


def test_bonn(load, command, server, tmp_path):
    for letter in "ZS":
        with zipfile.ZipFile(content := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as archive:
            for number in range(1, 101):
                archive.writestr(f"{letter}{number:03}.txt", f"{number}\r\n" * 4097)
        server.files[f"{letter}.zip"] = content.getvalue()
    server.faults["S.zip"] = ["wrong", "drop"]
    assert len(load("bonn", classes="A/E", url=server.url).entries) == 200

    path = tmp_path / "default/bonn/Z.zip"
    path.write_bytes(server.files["Z.zip"][:50] + bytes(9) + server.files["Z.zip"][59:])
    server.requests.clear()
    command("download", "bonn", "--cases", "A", "E", "--url", server.url)
    assert (server.requests, path.read_bytes()) == ([("Z.zip", 0)], server.files["Z.zip"])
