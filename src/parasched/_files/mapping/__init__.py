"""Mappings: what each column of a workbook means, and the interpreter that applies one."""
