"""PostgreSQL as it is deployed. What libpq does is asked of psql."""

import shutil
import signal
import socket
import subprocess
import tempfile
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from itertools import product
from pathlib import Path

import pytest
from servers import OWNER, SAIL, eventually, fails, free_port, ok, program, query, rows, run, serving

MODES = ["disable", "allow", "prefer", "require", "verify-ca", "verify-full"]
PASSWORD = "hu:sh\\@/?"
HBA = """local all all trust
hostssl all by_tls 127.0.0.1/32 trust
hostnossl all by_plain 127.0.0.1/32 trust
hostssl all by_certificate 127.0.0.1/32 cert
host all by_password 127.0.0.1/32 scram-sha-256
host all sail 127.0.0.1/32 trust
"""


@pytest.fixture(scope="module")
def folder():
    """It has a cluster, and certificates by the recipes of PostgreSQL's manual and by those of the web."""
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        if OWNER:
            shutil.chown(folder, OWNER)
        (folder / "names").write_text("subjectAltName=DNS:localhost")
        (folder / "other-names").write_text("subjectAltName=DNS:other.invalid")
        (folder / "no-names").write_text("basicConstraints=CA:FALSE")
        new = "req -new -nodes -newkey ec -pkeyopt ec_paramgen_curve:prime256v1"
        commands = [
            f"{new} -x509 -subj /CN={subject} -keyout {name}.key -out {name}.crt"
            for name, subject in [("root", "root"), ("impostor", "root"), ("self-signed", "localhost")]
        ]
        for name, subject, more in [
            ("web", "server", "-extfile names"),
            ("misnamed", "localhost", "-extfile other-names"),
            ("common-name", "localhost", "-extfile no-names"),
            ("version-1", "localhost", ""),
            ("expired", "localhost", "-days -1"),
            ("client", "by_certificate", ""),
        ]:
            commands.append(f"{new} -subj /CN={subject} -keyout {name}.key -out {name}.csr")
            commands.append(f"x509 -req -in {name}.csr -CA root.crt -CAkey root.key -out {name}.crt {more}")
        (folder / "ca.conf").write_text("[ca]\ndefault_ca=own\n[own]\ndatabase=index\ndefault_md=sha256\ncrlnumber=n")
        authority = "ca -config ca.conf -keyfile root.key -cert root.crt"
        commands += [f"{authority} -revoke web.crt", f"{authority} -gencrl -crldays 1 -out root.crl"]
        ok(run("sh", "-c", ": > index; echo 01 > n", cwd=folder, user=OWNER))
        for command in commands:
            ok(run("openssl", *command.split(), cwd=folder, user=OWNER))
        ok(run(program("initdb"), "-D", "data", "-U", "sail", "--no-sync", cwd=folder, user=OWNER))
        (folder / "data/pg_hba.conf").write_text(HBA)
        roles = "".join(f"CREATE USER by_{way} SUPERUSER;" for way in ["tls", "plain", "certificate", "password"])
        with postgres(folder, None) as port:
            sql(url(port), f"{roles} ALTER USER by_password PASSWORD '{PASSWORD}'")
            ok(run(SAIL, "update", "--store", url(port), "INSERT DATA { <urn:a> <urn:p> 1 }"))
        yield folder


@contextmanager
def postgres(folder, certificate="web"):
    port = free_port()
    settings = [f"port={port}", "listen_addresses=127.0.0.1", f"unix_socket_directories={folder}", "fsync=off"]
    if certificate:
        files = {"cert": f"{certificate}.crt", "key": f"{certificate}.key", "ca": "root.crt"}
        settings += ["ssl=on", *(f"ssl_{kind}_file={folder / name}" for kind, name in files.items())]
    command = [program("postgres"), "-D", "data", *(f"--{setting}" for setting in settings)]
    with serving(port, *command, stop=signal.SIGINT, cwd=folder, user=OWNER, stderr=subprocess.DEVNULL):
        eventually(lambda: run(program("pg_isready"), "-h", "127.0.0.1", "-p", port).returncode == 0)
        yield port


def url(port, user="sail", host="localhost", **settings):
    return f"postgres://{user}@{host}:{port}/postgres?" + "&".join(f"{key}={value}" for key, value in settings.items())


def sql(url, text):
    return ok(run(program("psql"), "-XAt", url, "-c", text)).strip()


def connects(url, **env):
    """Whether sail connects, which must be as for psql."""
    ours, theirs = query("ASK {}", "--store", url, env=env), run(program("psql"), "-Xw", url, "-c", "", env=env)
    assert (ours.returncode == 0) == (theirs.returncode == 0), (url, env, ours.stderr, theirs.stderr)
    assert ours.returncode in (0, 1) and PASSWORD not in ours.stderr
    return ours.returncode == 0


@pytest.mark.parametrize("certificate", [None, "web"])
def test_each_sslmode_uses_tls_when_libpq_does(folder, certificate):
    with postgres(folder, certificate) as port:
        for mode, user in product(MODES, ["sail", "by_tls", "by_plain"]):
            roots = {"PGSSLROOTCERT": str(folder / "root.crt")} if mode.startswith("verify") else {}
            assert connects(url(port, user), PGSSLMODE=mode, **roots) == connects(
                url(port, user, sslmode=mode), **roots
            )
        assert connects(url(port, sslmode="disable"), PGSSLMODE="verify-full")
        assert connects(url(port), PGREQUIRESSL="1") == bool(certificate)


@pytest.mark.parametrize("certificate", ["web", "misnamed", "common-name", "version-1", "expired", "self-signed"])
def test_a_certificate_is_trusted_when_libpq_trusts_it(folder, certificate):
    with postgres(folder, certificate) as port:
        for mode, host, root in product(MODES[3:], ["localhost", "127.0.0.1"], ["root", "impostor", "self-signed"]):
            connects(url(port, host=host, sslmode=mode, sslrootcert=folder / f"{root}.crt"))
        assert not connects(url(port, sslmode="verify-full"))
        assert connects(url(port, "by_tls", sslmode="require", ssl_max_protocol_version="TLSv1.2"))
        if certificate in ("web", "common-name"):
            revoking = url(port, sslmode="verify-ca", sslrootcert=folder / "root.crt", sslcrl=folder / "root.crl")
            assert connects(revoking) == (certificate != "web")


def test_client_certificates_passwords_services_and_variables(folder, tmp_path):
    home = {"HOME": str(tmp_path)}
    own = tmp_path / ".postgresql"
    own.mkdir()
    with postgres(folder) as port:
        assert not connects(url(port, "by_certificate"), **home)
        certificate, key = (shutil.copy(folder / f"client.{end}", own / f"postgresql.{end}") for end in ["crt", "key"])
        assert connects(url(port, "by_certificate"), **home)
        assert connects(url(port, "by_certificate", sslcert=certificate), PGSSLKEY=str(key))
        key.chmod(0o644)
        fails(query("ASK {}", "--store", url(port, "by_certificate"), env=home), "sslkey", "chmod 600")
        shutil.rmtree(own)

        assert connects(url(port, "by_password:hu%3Ash%5C%40%2F%3F", channel_binding="require"))
        assert not connects(url(port, "by_password", sslmode="disable", channel_binding="require"), PGPASSWORD=PASSWORD)
        passwords = tmp_path / ".pgpass"
        passwords.write_text(f"# old\nlocalhost:1:*:*:no\n*:{port}:postgres:by_password:hu\\:sh\\\\@/?\n*:*:*:*:no\n")
        passwords.chmod(0o644)
        fails(query("ASK {}", "--store", url(port, "by_password"), env=home), ".pgpass is not used")
        passwords.chmod(0o600)
        assert connects(url(port, "by_password"), **home)
        assert connects(url(port, "by_password"), PGPASSFILE=str(passwords))
        assert not connects(url(port, "by_password"), PGPASSWORD="no", **home)

        place = {"PGPORT": str(port), "PGUSER": "sail", "PGDATABASE": "postgres"}
        assert connects("postgres://", PGHOST=str(folder), PGSSLMODE="require", **place)
        assert connects("postgres://", PGHOSTADDR="127.0.0.1", **place)
        assert connects(f"postgres://127.0.0.1:{free_port()},localhost:{port}?target_session_attrs=primary", **place)
        assert not connects(url(port), PGTARGETSESSIONATTRS="standby")
        (tmp_path / ".pg_service.conf").write_text("[other]\nport=1\n[rdf]\nhost=localhost\nuser=by_tls\n")
        assert connects("postgres://", PGSERVICE="rdf", **place, **home)
        assert not connects("postgres://?service=rdf", PGSSLMODE="disable", **place, **home)


def test_a_setting_that_is_not_supported_is_named():
    port = free_port()
    for settings, env, name in [
        ({"sslpassword": "hush"}, {}, "sslpassword"),
        ({"ssl_mode": "require"}, {}, "ssl_mode"),
        ({}, {"PGGSSENCMODE": "require"}, "PGGSSENCMODE"),
        ({}, {"PGREQUIREAUTH": "scram-sha-256"}, "PGREQUIREAUTH"),
        ({}, {"PGSSLMODE": "verify"}, "PGSSLMODE"),
    ]:
        assert "hush" not in fails(query("ASK {}", "--store", url(port, "a:hush", **settings), env=env), name)


@contextmanager
def pgbouncer(folder, port):
    own = free_port()
    (folder / "users").write_text('"sail" ""')
    (folder / "pool.ini").write_text(
        f"[databases]\n* = host=127.0.0.1 port={port}\n[pgbouncer]\nlisten_addr=127.0.0.1\nlisten_port={own}\n"
        "unix_socket_dir=\nauth_type=trust\nauth_file=users\npool_mode=transaction\ndefault_pool_size=4\n"
        "server_round_robin=1\n"
    )
    with serving(own, program("pgbouncer"), "-q", "pool.ini", cwd=folder, user=OWNER):
        yield own


def test_a_pooler_in_transaction_mode_works_and_is_left_as_it_was(folder):
    with postgres(folder) as port, pgbouncer(folder, port) as pooled:
        sql(url(port), "CREATE DATABASE pooled")
        place = url(pooled, dbname="pooled")

        def write(writer):
            data = "".join(f"<urn:{writer}> <urn:p> {n} ." for n in range(2000))
            for text in [f"INSERT DATA {{ {data} }}", f"DELETE WHERE {{ <urn:{writer}> <urn:p> 7 }}"]:
                ok(run(SAIL, "update", "--store", place, text))
            return rows(f"SELECT (COUNT(*) AS ?n) {{ <urn:{writer}> ?p ?o }}", "--store", place)

        with ThreadPoolExecutor(3) as writers:
            assert list(writers.map(write, range(6))) == [["1999"]] * 6
        ok(run(SAIL, "compact", "--store", place))
        left = "SELECT name FROM pg_settings WHERE source = 'session' UNION SELECT name FROM pg_prepared_statements"
        assert {name for _ in range(8) for name in sql(place, left).split()} <= {"application_name"}


@pytest.mark.parametrize("way", ["tls", "socket", "pool"])
def test_a_timeout_or_a_client_that_leaves_ends_the_wait_for_the_write_lock(folder, way):
    insert = "INSERT DATA { <urn:late> <urn:p> 1 }"
    with postgres(folder) as port, pgbouncer(folder, port) as pooled:
        places = {"tls": url(port), "socket": url(port, host=str(folder).replace("/", "%2F")), "pool": url(pooled)}
        place, http = places[way], free_port()

        def waiting():
            return int(sql(url(port), "SELECT count(*) FROM pg_locks WHERE NOT granted"))

        pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True}
        with subprocess.Popen([program("psql"), "-XAtq", url(port)], **pipes) as holder:
            print("BEGIN; SELECT 'held' FROM sail.state FOR UPDATE;", file=holder.stdin, flush=True)
            assert holder.stdout.readline() == "held\n"
            # Several at once, since a request to cancel that hangs up early crashes PgBouncer only at times.
            late = [SAIL, "update", "--timeout", "0.5", "--store", place, insert]
            with ThreadPoolExecutor(3) as writers:
                for outcome in writers.map(lambda _: run(*late), range(12)):
                    fails(outcome, "time limit")
            eventually(lambda: waiting() == 0)
            with serving(http, SAIL, "serve", "--store", place, "--bind", f"127.0.0.1:{http}", "--timeout", "600"):
                with socket.create_connection(("127.0.0.1", http)) as client:
                    head = f"POST /update HTTP/1.1\r\nHost: 127.0.0.1:{http}\r\nContent-Length: {len(insert)}"
                    client.sendall(f"{head}\r\nContent-Type: application/sparql-update\r\n\r\n{insert}".encode())
                    eventually(lambda: waiting() == 1)
                eventually(lambda: waiting() == 0)
        assert rows("SELECT ?s { ?s ?p ?o }", "--store", place) == ["urn:a"]
