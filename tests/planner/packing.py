"""Workbooks and zip files, made in memory."""

import io
import zipfile
import zlib

import inflate64
import openpyxl


def workbook(**sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append(row)
    book.save(data := io.BytesIO())
    return data.getvalue()


def rezipped(data, change):
    """A zip file with `change` applied to the bytes of each member."""
    output = io.BytesIO()
    with zipfile.ZipFile(io.BytesIO(data)) as old, zipfile.ZipFile(output, "w") as new:
        for name in old.namelist():
            new.writestr(zipfile.ZipInfo(name), change(old.read(name)), zipfile.ZIP_DEFLATED)
    return output.getvalue()


def deflate64_zip(files):
    """zipfile cannot pack this way, so store the packed bytes and correct its directory."""
    output = io.BytesIO()
    with zipfile.ZipFile(output, "w") as archive:
        for name, text in files.items():
            data, deflater, member = text.encode(), inflate64.Deflater(), zipfile.ZipInfo(name)
            archive.writestr(member, deflater.deflate(data) + deflater.flush())
            member.compress_type, member.file_size, member.CRC = 9, len(data), zlib.crc32(data)
    return output.getvalue()
