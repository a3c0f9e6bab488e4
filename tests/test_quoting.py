"""Printed commands give each word back, under the rules of each shell."""

import shlex
from types import SimpleNamespace

from hypothesis import given
from hypothesis import strategies as st

from varigen.language import quoting


def through_cmd(line):
    """What cmd.exe hands to the program. Anything that it would act on itself fails."""
    out, quoted, characters = "", False, iter(line)
    for character in characters:
        if character == "^" and not quoted:
            character = next(characters)
            character = next(characters) if character == "\n" else character
        else:
            assert character not in "%\n" + "&|<>()" * (not quoted), line
            quoted ^= character == '"'
        out += character
    return out


def as_arguments(line):
    """Microsoft's documented rules for parting a command line."""
    words, word, quoted, place = [], None, False, 0
    while place < len(line):
        rest = line[place:]
        slashes = len(rest) - len(rest.lstrip("\\"))
        if rest[0] in " \t" and not quoted:
            words, word, place = words + [word] * (word is not None), None, place + 1
            continue
        if slashes and rest[slashes:].startswith('"'):
            text, used = "\\" * (slashes // 2) + '"' * (slashes % 2), slashes + slashes % 2
        elif quoted and rest.startswith('""'):
            text, used = '"', 2
        elif rest[0] == '"':
            text, used, quoted = "", 1, not quoted
        else:
            text, used = rest[0], 1
        word, place = (word or "") + text, place + used
    return words + [word] * (word is not None)


@given(st.lists(st.text("a =,\"'\\%^&|<()\n\té", max_size=6), max_size=3))
def test_cmd_gives_each_word_back(words):
    assert as_arguments(through_cmd(quoting.for_cmd(words))) == words


def test_each_system_gets_its_own_quotes(monkeypatch):
    words = ["varigen", "table", 'x=if(k=="a",1,0)']
    for name, environ, line in [
        ("posix", {}, shlex.join(words)),
        ("nt", {}, 'varigen table "x=if(k==""a"",1,0)"'),
        ("nt", {"MSYSTEM": "MINGW64"}, shlex.join(words)),
    ]:
        monkeypatch.setattr(quoting, "os", SimpleNamespace(name=name, environ=environ))
        assert quoting.command_line(words) == line
