import gc
import gzip
import json
import pickle
import shutil
import tempfile
import traceback

import numpy as np
import pytest
import xarray as xr

import xhydro_nqt as xn
from xhydro_nqt.cli import main
from xhydro_nqt.cli.methods import METHODS, Results
from xhydro_nqt.io._sources import copies as _copies
from xhydro_nqt.io._sources.remote import explained
from xhydro_nqt.io._sources.secrets import shown

from ..synthetic import rivers
from .servers import SIGNATURE, isolate_from_aws, s3_server, web_server

pytest.importorskip("aiohttp")
pytestmark = [
    pytest.mark.xdist_group("remote"),
    pytest.mark.filterwarnings("ignore:Consolidated metadata"),
    pytest.mark.filterwarnings("ignore:datetime.datetime.utcnow:DeprecationWarning"),
]
FLOWS = np.arange(1.0, 21).reshape(2, 10)
Q = xr.DataArray(
    FLOWS, {"station": [1, 2], "time": xr.date_range("2024-01-11", periods=10)}, name="q"
)


@pytest.fixture(scope="module", autouse=True)
def isolated():
    with pytest.MonkeyPatch.context() as patch:
        isolate_from_aws(patch)
        yield


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("served")
    Q.to_netcdf(folder / "g.nc")
    Q.to_netcdf(folder / "classic.nc", format="NETCDF3_CLASSIC")
    Q.to_zarr(folder / "g.zarr", zarr_format=2)
    Q.to_zarr(folder / "bare.zarr", zarr_format=2, consolidated=False)
    shards = {"q": {"chunks": (1, 5), "shards": (2, 10)}}
    Q.to_zarr(folder / "sharded", zarr_format=3, encoding=shards)
    Q.to_series().reset_index().to_csv(folder / "g.csv", index=False)
    (folder / "g.nc.gz").write_bytes(gzip.compress((folder / "g.nc").read_bytes()))
    (folder / "tables").mkdir()
    shutil.copy(folder / "g.csv", folder / "tables")
    shutil.make_archive(folder / "g", "zip", folder / "tables")
    (folder / "login").write_text("<!DOCTYPE html><html>Please log in</html>")
    return folder


@pytest.fixture
def small_job(monkeypatch):
    """One array in place of a method's dozens, each of which takes many requests."""

    def copy_flows(records):
        q = records.given
        counts = q.count("time")
        return Results({"scores": q.to_dataset()}, {"values": counts}, 0 * counts)

    monkeypatch.setitem(METHODS, "pnqt", copy_flows)


@pytest.fixture
def web(folder):
    with web_server(folder) as server:
        yield server


@pytest.fixture(scope="module")
def s3(isolated, folder):
    """The options for a server with the folder in the bucket `private`, and more in `public`."""
    s3fs = pytest.importorskip("s3fs")
    with s3_server() as server:
        options = {"endpoint_url": server.url, "key": "dummy", "secret": "topsecret"}
        files = s3fs.S3FileSystem(**options)
        files.mkdir("private")
        files.put(f"{folder}/", "private", recursive=True)
        files.mkdir("public", acl="public-read")
        files.pipe_file("public/g.nc", (folder / "g.nc").read_bytes(), ACL="public-read")
        yield options


def write(s3, path, content):
    """As another program would, past the caches of ours."""
    import s3fs

    s3fs.S3FileSystem(**s3, use_listings_cache=False).pipe_file(path, content)


def failure(kind, url, **options):
    """The message, which is one line, and holds no secret even in a traceback."""
    with pytest.raises(kind) as caught:
        xn.open_gauges(url, **options).load()
    assert "secret" not in "".join(traceback.format_exception(kind, caught.value, None, limit=0))
    assert "\n" not in str(caught.value)
    return str(caught.value)


@pytest.mark.parametrize("manner", ["plain", "gzip", "unsized", "signed", "private"])
@pytest.mark.parametrize("name", ["g.csv", "g.nc", "g.nc.gz", "g.zip", "g.zarr", "sharded"])
def test_any_web_server(web, manner, name):
    url = f"{web.url}/{manner}/{name}" + f"?{SIGNATURE}" * (manner == "signed")
    q = xn.open_gauges(url.replace("//", "//me:topsecret@") if manner == "private" else url)
    np.testing.assert_array_equal(q, FLOWS)
    np.testing.assert_array_equal(q[1, 5:], FLOWS[1, 5:])
    assert web.requests.count(name) == 1


@pytest.mark.parametrize("name", ["tables", "tables/", "tables/*.csv", "bare.zarr"])
def test_a_web_server_that_lists(web, name):
    np.testing.assert_array_equal(xn.open_gauges(f"{web.url}/listed/{name}"), FLOWS)


@pytest.mark.parametrize(
    ("path", "kind", "reason"),
    [
        ("plain/none.csv", FileNotFoundError, "no such file"),
        ("signed/g.csv", PermissionError, "access was denied (HTTP 403)"),
        ("signed/g.zarr", PermissionError, "access was denied (HTTP 403)"),
        ("broken/g.csv", OSError, "the server answered with HTTP 500"),
        ("cut/g.csv", OSError, ""),
        ("plain/login", ValueError, "the server sent a web page"),
        ("plain/bare.zarr", ValueError, "the server does not list this store"),
    ],
)
def test_a_failure_names_the_url_without_its_secrets(web, path, kind, reason):
    url = f"{web.url}/{path}?token=topsecret".replace("//", "//me:secret2@")
    assert failure(kind, url).startswith(f"{web.url}/{path}: {reason}")


def test_an_expired_signature_is_no_gap(web):
    q = xn.open_gauges(f"{web.url}/signed/g.zarr?{SIGNATURE}")
    web.expired = True
    with pytest.raises(PermissionError, match=r"g.zarr/q/0.0: access was denied"):
        q.load()


def test_a_download_stops_at_the_limit_for_tables(web, monkeypatch):
    monkeypatch.setattr(_copies, "MOST_BYTES", 100)
    for manner in ("gzip", "unsized"):
        assert "it holds more than" in failure(ValueError, f"{web.url}/{manner}/g.csv")
    np.testing.assert_array_equal(xn.open_gauges(f"{web.url}/gzip/g.nc"), FLOWS)


def test_urls_that_differ_only_in_their_query_are_two_stations(web, folder):
    (folder / "get").write_text("date,flow\n2024-01-13,1\n2024-01-14,oops\n2024-01-15,2\n")
    with pytest.warns(UserWarning, match="oops") as caught:
        q = xn.open_gauges([f"{web.url}/plain/get?site={i}&key=topsecret" for i in (1, 2)])
    assert q.station.values.tolist() == ["get", "get (2)"]
    assert all(str(w.message).startswith(f"{web.url}/plain/get") for w in caught)
    assert not any("secret" in str(w.message) for w in caught)


@pytest.mark.parametrize(
    ("url", "name"),
    [
        ("https://me:p@ss/word@host:80/a b.csv?x=1 2#y", "https://host:80/a b.csv"),
        ("https://host:80/me@work.csv?mail=a@b", "https://host:80/me@work.csv"),
        ("zip://a.csv::ftp://me:word@host/g.zip", "zip://a.csv::ftp://host/g.zip"),
        ("zip://a.csv::s3://bucket/me@work.zip", "zip://a.csv::s3://bucket/me@work.zip"),
        ("https://me:/p?ss@host/a.csv?x=1", "https://host/a.csv"),
        ("az://box/g.nc?sig=word", "az://box/g.nc"),
        ("s3://bucket/g?.csv", "s3://bucket/g?.csv"),
        ("what?a=b@c.csv", "what?a=b@c.csv"),
    ],
)
def test_what_is_shown_of_a_url(url, name):
    assert shown(url) == name


@pytest.mark.parametrize(
    "url",
    [
        *(f"s3://private/{name}" for name in ("g.nc", "classic.nc", "bare.zarr", "sharded")),
        *("s3://private/tables", "s3://private/*.nc.gz", "zip://g.csv::s3://private/g.zip"),
        "simplecache::s3://private/g.csv",
    ],
)
def test_s3(s3, url):
    np.testing.assert_array_equal(xn.open_gauges(url, storage_options=s3), FLOWS)


def test_options_under_a_protocol_reach_only_its_urls(s3, web, folder):
    urls = ["s3://private/g.csv", f"{web.url}/private/g.csv", folder / "g.csv"]
    options = {"s3": s3, "http": {"headers": {"Authorization": "Basic bWU6dG9wc2VjcmV0"}}}
    np.testing.assert_array_equal(xn.open_gauges(urls, storage_options=options), FLOWS)
    assert "does not take these storage options" in failure(ValueError, urls[1], storage_options=s3)


def test_a_replaced_object_gives_its_new_values_and_never_a_mixture(s3, folder, tmp_path):
    write(s3, "private/changing.nc", (folder / "g.nc").read_bytes())
    old = xn.open_gauges("s3://private/changing*", storage_options=s3)
    (2 * Q).to_netcdf(tmp_path / "new.nc")
    write(s3, "private/changing.nc", (tmp_path / "new.nc").read_bytes())
    new = xn.open_gauges("s3://private/changing.nc", storage_options=s3)
    np.testing.assert_array_equal(new - old, FLOWS)


@pytest.mark.slow
def test_an_array_that_is_sent_away_needs_none_of_our_files(s3, tmp_path, monkeypatch):
    (tmp_path / "ours").mkdir()
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path / "ours"))
    arrays = []
    for factor, name in [(3, "kept.nc"), (4, "replaced.nc")]:
        (factor * Q).to_netcdf(tmp_path / name)
        write(s3, f"private/{name}", (tmp_path / name).read_bytes())
        arrays.append(xn.open_gauges(f"s3://private/{name}", storage_options=s3))
    write(s3, "private/replaced.nc", (tmp_path / "kept.nc").read_bytes())
    sent = pickle.dumps([xn.open_gauges("s3://private/g.zarr", storage_options=s3), *arrays])
    del arrays
    gc.collect()
    assert not list((tmp_path / "ours").iterdir())
    store, kept, replaced = pickle.loads(sent)
    np.testing.assert_array_equal(store, FLOWS)
    np.testing.assert_array_equal(kept, 3 * FLOWS)
    with pytest.raises(OSError, match="s3://private/replaced.nc: it has changed since it was"):
        replaced.load()


def test_a_public_bucket_opens_anonymously(s3):
    options = {"endpoint_url": s3["endpoint_url"]}
    assert failure(PermissionError, "s3://public/g.nc", storage_options=options) == (
        "s3://public/g.nc: no credentials were found; give them, "
        'or storage_options={"anon": True} if it is public'
    )
    options["anon"] = True
    np.testing.assert_array_equal(
        xn.open_gauges("s3://public/g.nc", storage_options=options), FLOWS
    )
    assert "denied" in failure(PermissionError, "s3://private/g.nc", storage_options=options)
    assert "no such file" in failure(FileNotFoundError, "s3://private/none", storage_options=s3)
    assert "s3://private/g.nc" in failure(
        OSError, "s3://me:secret@private/g.nc", storage_options=s3
    )


@pytest.mark.usefixtures("small_job")
def test_the_command_without_credentials(s3, capsys):
    flag = ["--storage-options", f"endpoint_url={s3['endpoint_url']}"]
    assert main(["analyze", "s3://public/g.nc", *flag]) == 1
    assert capsys.readouterr().err == (
        "xhydro-nqt: error: s3://public/g.nc: no credentials were found; give them, "
        "or --storage-options anon=true if it is public\n"
    )
    assert main(["analyze", *flag, "anon=true", "-o", "s3://private/out.zarr"]) == 1
    assert capsys.readouterr().err.endswith("out.zarr: no credentials were found; give them\n")
    assert main(["analyze", *flag, "anon=true", "s3://public/g.nc"]) == 0


@pytest.mark.slow
@pytest.mark.usefixtures("small_job")
def test_the_command_writes_to_a_bucket_and_stores_no_secret(s3, web, folder, capsys):
    import s3fs

    (folder / "brook").write_text("date,flow\n2024-01-13,1\n2024-01-14,2\n")
    url = f"{web.url}/signed/brook?{SIGNATURE}"
    flag = ["--storage-options", json.dumps({"s3": s3})]
    assert main(["analyze", url, "-o", "s3://private/out.zarr", *flag]) == 0
    assert web.requests == ["brook"]
    assert "secret" not in "".join(capsys.readouterr())
    files = s3fs.S3FileSystem(**s3, use_listings_cache=False)
    stored = files.cat(files.find("private/out.zarr"))
    assert "private/out.zarr/.zmetadata" in stored
    assert not any(b"secret" in content for content in stored.values())
    assert main(["analyze", "s3://private/g.zarr", "-o", "s3://private/g.zarr/in", *flag]) == 1
    assert "overlaps the input" in capsys.readouterr().err


@pytest.mark.parametrize("words", [["topsecret"], ['{"key": "topsecret'], ["a=1", "a.b=topsecret"]])
def test_a_mistyped_flag_is_not_quoted(words, capsys):
    with pytest.raises(SystemExit, match="2"):
        main(["analyze", "--storage-options", *words])
    message = capsys.readouterr().err
    assert "takes KEY=VALUE" in message
    assert "secret" not in message


@pytest.mark.slow
def test_a_busy_server_is_asked_again(web):
    assert (xn.open_gauges(f"{web.url}/busy/g.zarr").values == Q.values).all()


def test_the_environments_proxy_is_used(web, monkeypatch):
    monkeypatch.setenv("HTTP_PROXY", web.url)
    with web_server(None) as origin:
        assert xn.open_gauges(f"{origin.url}/plain/g.csv").shape == Q.shape
    assert (origin.requests, web.requests) == ([], ["g.csv"])


@pytest.mark.parametrize("manner", ["plain", "ranges"])
@pytest.mark.parametrize("small", [8_000_003, 1001])
def test_a_shard_is_fetched_once(tmp_path, monkeypatch, manner, small):
    monkeypatch.setattr("xhydro_nqt.io._sources.stores._SMALL_SHARD", small)
    q = rivers(12, 4).reset_coords(drop=True).rename("q")
    with pytest.warns(UserWarning, match="Consolidated|specification"):
        q.to_zarr(tmp_path / "a.zarr", encoding={"q": {"chunks": (1, 500), "shards": (16, 2000)}})
    with web_server(tmp_path) as server:
        assert (xn.open_gauges(f"{server.url}/{manner}/a.zarr").values == q.values).all()
    assert server.sent < 1.3 * q.nbytes
    assert server.requests.count("a.zarr/q/c/0/0") == 1 or (manner, small) == ("ranges", 1001)


def test_a_token_is_no_stations_id(tmp_path):
    (tmp_path / "Xk7pQ2mZ9vLw").write_text("date,flow\n2001-01-13,1\n2001-01-14,2")
    with web_server(tmp_path) as server:
        assert xn.open_gauges(f"{server.url}/plain/Xk7pQ2mZ9vLw").station.item() == "station"


def test_the_refusal_of_googles_driver_is_a_permission_error():
    with pytest.raises(PermissionError, match="denied"), explained("gs://bucket/a.nc", {}):
        raise OSError("Forbidden: b/bucket/o")
