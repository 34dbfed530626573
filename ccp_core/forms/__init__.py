"""The shapes in which a model hands its problem to the subproblems."""

from ccp_core.forms.expressions import ExpressionForm
from ccp_core.forms.matrix import MatrixForm

Form = MatrixForm | ExpressionForm
