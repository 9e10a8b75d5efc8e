"""Tables written as providers and spreadsheets write them, with every choice drawn from a seed."""

import csv
import datetime
import gzip
import io
import random
import zipfile

import openpyxl
import pandas as pd

DATE_STYLES = (
    "%Y-%m-%d",
    "%d/%m/%Y",
    "%m/%d/%Y",
    "%d.%m.%Y",
    "%Y%m%d",
    "%d-%b-%y",
    "%b %d, %Y",
    "%Y-%m-%dT00:00:00+09:00",
    "serial",
)
MISSING = ("", "NA", "#N/A", "n/a", ".", "null", "ND", "-")


class Style:
    def __init__(self, seed):
        pick = self.pick = random.Random(seed).choice
        self.container = pick(["text"] * 5 + ["gzip", "zip", "xlsx"])
        self.encoding, self.line_end = pick(["utf-8", "utf-8-sig", "utf-16", "cp1252"]), pick(["\n", "\r\n"])
        self.delimiter, self.mark = pick(",;\t|"), pick(".,")
        self.group = pick(["", "", " ", "'", ".,"[self.mark == "."]])
        self.money, self.brackets = pick(["{}", "{}", "${}", "{} €"]), pick([False, True])
        self.date_style, self.missing = pick(DATE_STYLES), pick(MISSING)
        self.case = pick([str, str.upper, str.title])
        self.title, self.footer, self.blank_rows, self.quote_all = (pick([False, False, True]) for _ in range(4))

    @property
    def options(self):
        """What a user would give if asked."""
        return {"date_order": "mdy" if self.date_style.startswith("%m") else "dmy", "decimal": self.mark}

    def cell(self, value):
        if isinstance(value, str) or (self.container == "xlsx" and not pd.isna(value)):
            return value
        if pd.isna(value):
            return self.missing
        if isinstance(value, datetime.date):
            serial = (pd.Timestamp(value) - pd.Timestamp("1899-12-30")).days
            return str(serial) if self.date_style == "serial" else value.strftime(self.date_style)
        digits = f"{abs(value):,}".translate({ord(","): self.group, ord("."): self.mark})
        return self.money.format(digits) if value >= 0 else ("({})" if self.brackets else "-{}").format(digits)

    def write(self, path, header, rows):
        rows = [header, *([self.cell(value) for value in row] for row in rows)]
        if self.blank_rows:
            rows.insert(self.pick(range(1, len(rows) + 1)), [])
        rows = [["Exported for Zoë"], []] * self.title + rows + [[], ["Source: our provider"]] * self.footer
        if self.container == "xlsx":
            book = openpyxl.Workbook()
            for row in rows:
                book.active.append(row)
            book.save(path)
            return path
        text, quoting = io.StringIO(), csv.QUOTE_ALL if self.quote_all else csv.QUOTE_MINIMAL
        csv.writer(text, delimiter=self.delimiter, lineterminator=self.line_end, quoting=quoting).writerows(rows)
        content = text.getvalue().encode(self.encoding)
        if self.container == "zip":
            with zipfile.ZipFile(path, "w") as archive:
                archive.writestr("inside.csv", content)
        else:
            path.write_bytes(gzip.compress(content) if self.container == "gzip" else content)
        return path

    def write_series(self, path, frame):
        frame, names = frame.iloc[:: self.pick([1, -1])], list(frame.columns)
        if self.pick(["wide", "wide", "long"]) == "wide":
            return self.write(path, [self.case("date"), *names], frame.itertuples(name=None))
        rows = [
            (date, name, value)
            for date, *values in frame.itertuples(name=None)
            for name, value in zip(names, values, strict=True)
        ]
        return self.write(path, [self.case(name) for name in ("date", "ticker", "close")], rows)
