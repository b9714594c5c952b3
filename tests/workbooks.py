"""Write sheets, given as rows of cells, in each kind of workbook. None is an empty cell."""

import io
import struct
import zipfile

import openpyxl
import xlwt
from odf import table, text
from odf.opendocument import OpenDocumentSpreadsheet

ERROR = "#REF!"  # is written as a cell in error


def cells(rows):
    return [(r, c, x) for r, row in enumerate(rows) for c, x in enumerate(row) if x is not None]


def xlsx(sheets, merged=()):
    """`merged` has (top, bottom, left, right), from 0, in the first sheet."""
    book, buffer = openpyxl.Workbook(), io.BytesIO()
    book.remove(book.active)
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for r, c, value in cells(rows):
            sheet.cell(r + 1, c + 1, value)
    for top, bottom, left, right in merged:
        book.worksheets[0].merge_cells(None, top + 1, left + 1, bottom + 1, right + 1)
    book.save(buffer)
    return buffer.getvalue()


def xls(sheets, merged=()):
    book, buffer = xlwt.Workbook(), io.BytesIO()
    for name, rows in sheets.items():
        sheet = book.add_sheet(name)
        for r, c, value in cells(rows):
            sheet.row(r).set_cell_error(c, value) if value == ERROR else sheet.write(r, c, value)
    for span in merged:
        book.get_sheet(0).merge(*span)
    book.save(buffer)
    return buffer.getvalue()


def ods(sheets, merged=()):
    book, buffer = OpenDocumentSpreadsheet(), io.BytesIO()
    spans = {
        (top, left): (bottom - top + 1, right - left + 1) for top, bottom, left, right in merged
    }
    for name, rows in sheets.items():
        book.spreadsheet.addElement(sheet := table.Table(name=name))
        for r, row in enumerate(rows):
            sheet.addElement(line := table.TableRow())
            for c, value in enumerate(row or [None]):
                kind = {} if value is None else {"valuetype": "string"}
                if isinstance(value, int | float):
                    kind = {"valuetype": "float", "value": value}
                if (r, c) in spans:
                    kind["numberrowsspanned"], kind["numbercolumnsspanned"] = spans.pop((r, c))
                line.addElement(cell := table.TableCell(**kind))
                if value is not None:
                    cell.addElement(text.P(text=str(value)))
    book.save(buffer)
    return buffer.getvalue()


def xlsb(sheets, merged=()):
    """No library writes these, so here are the few records of [MS-XLSB] that a sheet needs."""

    def groups(number):
        return (
            bytes([number]) if number < 128 else bytes([number & 127 | 128]) + groups(number >> 7)
        )

    def record(kind, content=b""):
        return groups(kind) + groups(len(content)) + content

    def wide(string):
        return struct.pack("<I", len(string)) + string.encode("utf-16-le")

    def page(rows, spans):
        size = struct.pack("<4I", 0, len(rows), 0, max(map(len, rows)))
        parts = [record(129), record(148, size), record(145)]
        for r, row in enumerate(rows):
            parts.append(record(0, struct.pack("<I", r) + bytes(13)))
            for _, c, value in cells([row]):
                place = struct.pack("<II", c, 0)
                if value == ERROR:
                    parts.append(record(3, place + b"\x17"))
                elif isinstance(value, str):
                    parts.append(record(6, place + wide(value)))
                else:
                    parts.append(record(5, place + struct.pack("<d", value)))
        merges = [record(176, struct.pack("<4I", *span)) for span in spans]
        return b"".join([*parts, record(146), *merges, record(130)])

    buffer, links, listed = io.BytesIO(), "", b""
    with zipfile.ZipFile(buffer, "w") as archive:
        for k, (name, rows) in enumerate(sheets.items(), start=1):
            archive.writestr(f"xl/worksheets/sheet{k}.bin", page(rows, merged if k == 1 else ()))
            links += f'<Relationship Id="rId{k}" Target="worksheets/sheet{k}.bin"/>'
            listed += record(156, struct.pack("<II", 0, k) + wide(f"rId{k}") + wide(name))
        book = (
            record(131) + record(143) + listed + record(144) + record(157, bytes(26)) + record(132)
        )
        archive.writestr("xl/workbook.bin", book)
        archive.writestr("xl/_rels/workbook.bin.rels", f"<Relationships>{links}</Relationships>")
    return buffer.getvalue()


WRITERS = {"xlsx": xlsx, "xls": xls, "ods": ods, "xlsb": xlsb}
