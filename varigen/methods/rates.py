# forwarder
# ruff: noqa
# fmt: off
from varigen.methods.process import Rate as Rate
from varigen.methods.process import StepRate as StepRate
from varigen.methods.process import FormulaRate as FormulaRate
from varigen.methods.process import out_of_range as out_of_range
from varigen.methods.process import wrong_rate as wrong_rate
from varigen.methods.process import checked_rates as checked_rates
from varigen.methods.process import died_out as died_out
