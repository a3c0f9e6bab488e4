"""Into a database: SQLite files, and PostgreSQL by way of CSV."""

import json
import os
import shutil
import signal
import sqlite3
import subprocess
import tempfile
from contextlib import closing
from glob import glob

import numpy as np
import pytest
from test_writing import posix, signalled
from typed import CELLS, columns, written

import varigen
from varigen.column import TEXT, Column
from varigen.io.write import sqlite


def sql(statement, path="shop.db"):
    with closing(sqlite3.connect(path)) as database, database:
        return database.execute(statement).fetchall()


def test_every_type(tmp_path):
    written(tmp_path / "shop.db", "sqlite", columns(), table="t")
    assert [row[2] for row in sql("pragma table_info(t)")] == [
        *("INTEGER", "REAL", "DECIMAL(18,2)", "BOOLEAN", "TEXT", "TEXT", "DATE"),
        *("DATETIME", "DATETIME"),
    ]
    found = dict(zip(CELLS, map(list, zip(*sql("select * from t"), strict=True)), strict=True))
    assert all(found[name] == CELLS[name] for name in ("n", "x", "ok", "kind", "code"))
    assert found["price"] == [2.5, -0.05, 1234567, None]
    assert sql("select date(day, '+1 day'), time(at), datetime(zoned) from t")[0] == (
        "2024-03-01",
        "08:00:00",
        "2026-02-28 23:00:00",
    )


def test_many_blocks_keep_their_order_and_the_file_names_the_table(run):
    assert run("table id=row x=normal -n 40001 -s 1 -j 3 -o shop.db") == (0, b"", "")
    wanted = varigen.table(["id=row", "x=normal"], n=40001, seed=1)
    assert sql("select * from shop") == list(zip(*wanted.values(), strict=True))
    run("normal -n 0 -o empty.sqlite")
    assert sql("select value from empty", "empty.sqlite") == []


def test_names_are_quoted(run):
    name = 'a"; drop table b; --'
    run("normal -o shop.db --table b")
    assert run(f"table 'select=1' 'c,d=2' -o shop.db --table '{name}'").status == 0
    assert sql("select name from sqlite_master") == [("b",), (name,)]
    assert sql('select "select", "c,d" from "a""; drop table b; --"') == [(1, 2)]


def test_a_parameter_named_table_keeps_its_flag(run, tmp_path):
    (tmp_path / "w.csv").write_text("value,weight\n7,1\n")
    assert run("discrete --table w.csv -o shop.db --output-table d").status == 0
    assert sql("select * from d") == [(7,)]


@pytest.fixture
def shop():
    sql("create table customers (id integer primary key)")
    sql("insert into customers values (1), (2)")
    sql(
        "create table orders (id integer primary key, note default 'new', "
        "customer references customers on delete cascade, n check (n < 30000))"
    )
    sql("insert into orders (customer) values (2)")
    return sql("select * from orders")


def test_a_table_is_replaced_with_a_note_and_the_others_stay(run, shop):
    done = run("table id=row -n 3 -o shop.db --table CUSTOMERS")
    assert "replaced the table 'CUSTOMERS' and its 2 rows; --append" in done.err
    assert (sql("select * from customers"), sql("select * from orders")) == (
        [(1,), (2,), (3,)],
        shop,
    )


def test_appending_obeys_the_schema(run, shop):
    line = "-o shop.db --table orders --append"
    assert run(f"table customer=row -n 3 {line}").refuses("FOREIGN KEY", "nothing was changed")
    assert run(f"table n=row -n 1e5 {line}").refuses("CHECK")
    assert run(f"table id=1 {line}").refuses("UNIQUE")
    assert run(f"table m=1 {line}").refuses("no column named m")
    assert sql("select * from orders") == shop
    assert run(f"table n=5 customer=1 {line}") == (0, b"", "")
    assert sql("select * from orders") == [*shop, (2, "new", 1, 5)]
    assert run("normal -o shop.db --table fresh --append") == (0, b"", "")


def test_a_failed_run_leaves_the_old_table_and_no_new_file(run, shop):
    for name in "shop", "new":
        assert run(f"table 'x=log(90000-row)' -n 1e5 -o {name}.db --table orders").status == 2
    assert (os.listdir(), sql("select * from orders")) == (["shop.db"], shop)


@posix
@pytest.mark.parametrize("name", ["SIGINT", "SIGKILL"])
def test_an_interrupted_run_leaves_the_old_table(shop, name):
    line = "normal -n 1e12 -o shop.db --table orders"
    status, _ = signalled(line, name, lambda: os.path.getsize("shop.db") > 1e6)
    assert (status, sql("select * from orders")) == (-getattr(signal, name), shop)


def test_refusals(run, shop, tmp_path, monkeypatch):
    (tmp_path / "notes.db").write_text("not a database at all, but someone's notes")
    assert run("normal -o notes.db").refuses("not a database")
    assert (tmp_path / "notes.db").read_text().endswith("notes")
    assert run("normal -o t.db --table ''").refuses("needs a name")
    assert run("normal -f sqlite").refuses("-o")
    assert run("normal --table t -o t.csv").refuses("--table", "SQLite")
    assert run("normal --append -o t.csv").refuses("--append", "SQLite")
    assert run("normal -o t.db.gz").refuses("compressed")
    assert run("normal -o t.db -n inf").refuses("-n inf")
    assert run("normal -o t.db --precision 2").refuses("round")
    assert run("normal -o gone/t.db").refuses("does not exist")
    assert run("table a=1 A=2 -o t.db").refuses("duplicate column")
    assert run("raw -n 9 -s 1 -o t.db").refuses("whole number")
    monkeypatch.setattr(sqlite, "_PATIENCE", 0.01)
    with closing(sqlite3.connect("shop.db")) as other:
        other.execute("begin immediate")
        assert run("normal -o shop.db").refuses("locked")
    assert sorted(os.listdir()) == ["notes.db", "shop.db"]


@pytest.fixture
def psql():
    """Runs SQL on a server of this test's own, which listens only on a socket in its folder."""
    places = os.pathsep.join([*sorted(glob("/usr/lib/postgresql/*/bin"))[::-1], os.environ["PATH"]])
    programs = {name: shutil.which(name, path=places) for name in ("initdb", "pg_ctl", "psql")}
    if os.name != "posix" or not all(programs.values()):
        pytest.skip("PostgreSQL is not installed")
    user = "nobody" if os.geteuid() == 0 else None  # the server refuses to run as root
    with tempfile.TemporaryDirectory(dir="/tmp") as folder:  # a socket's path must be short
        if user:
            shutil.chown(folder, user)
        settings = {"PATH": os.environ["PATH"], "PGDATA": f"{folder}/data", "PGTZ": "UTC"}

        def call(name, *arguments, stdin=b""):
            done = subprocess.run(
                [programs[name], *arguments],
                input=stdin,
                capture_output=True,
                cwd=folder,
                env=settings,
                user=user,
                timeout=120,
            )
            assert done.returncode == 0, done.stderr
            return done.stdout.decode()

        call("initdb", "--no-sync", "--no-locale", "-E", "UTF8", "-A", "trust", "-U", "test")
        call("pg_ctl", "start", "-w", "-l", "log", "-o", f"-c listen_addresses='' -k {folder}")
        try:
            client = "-X", "-At", "-h", folder, "-U", "test", "-d", "postgres", "-c"
            yield lambda statement, stdin=b"": call("psql", *client, statement, stdin=stdin)
        finally:
            call("pg_ctl", "stop", "-w", "-m", "immediate")


@pytest.mark.slow
def test_postgresql_copies_our_csv(psql, tmp_path):
    def copied(table, block):
        text = written(tmp_path / "t.csv", "csv", block, verbatim=True).read_bytes()
        psql(f"\\copy {table} from pstdin csv header", text)
        rows = json.loads(psql(f"select json_agg({table}) from {table}"), parse_float=str)
        return {name: [row[name] for row in rows] for name in rows[0]}

    psql(
        "create table t (n bigint, x double precision, price numeric(18,2), ok boolean, "
        "kind text, code text, day date, at timestamp, zoned timestamptz); "
        "create table alone (label text)"
    )
    assert copied("t", columns()) == CELLS | {
        "x": ["0.1", "1e+22", None, "-0.5"],
        "price": ["2.50", "-0.05", "1234567.00", None],
        "day": ["2024-02-29", None, "1969-12-31", "9999-12-31"],
        "at": ["2026-03-01T08:00:00", "1969-12-31T23:59:59", None, "1970-01-01T00:00:00"],
        "zoned": ["2026-02-28T23:00:00.25+00:00", None, "1969-12-31T23:00:00+00:00", None],
    }
    labels = ["", None, "\\.", "NULL", "a\nb", " c ", "\\N", None]
    texts = np.array([(label or "").encode() for label in labels])
    missing = np.array([label is None for label in labels])
    assert copied("alone", [Column("label", TEXT, texts, missing)]) == {"label": labels}
