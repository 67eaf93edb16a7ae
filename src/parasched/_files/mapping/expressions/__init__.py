"""A mapping's expressions: written like SQL, and worked out as a spreadsheet's user means them."""

from parasched._files.mapping.expressions.syntax import Expression, literal, parse_expression

__all__ = ["Expression", "literal", "parse_expression"]
