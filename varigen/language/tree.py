# forwarder
# ruff: noqa
# fmt: off
from varigen.language.parser import COMPARISONS as COMPARISONS
from varigen.language.parser import Number as Number
from varigen.language.parser import Label as Label
from varigen.language.parser import Name as Name
from varigen.language.parser import Prefixed as Prefixed
from varigen.language.parser import Chain as Chain
from varigen.language.parser import Value as Value
from varigen.language.parser import Argument as Argument
from varigen.language.parser import Call as Call
from varigen.language.parser import Node as Node
from varigen.language.parser import walk as walk
from varigen.language.parser import gates as gates
