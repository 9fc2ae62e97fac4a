"""Write the tables of docs/options.md from the declarations of the options."""

import re
from pathlib import Path

from mpc_cc.cli.cluster_arguments import FLAGS
from mpc_cc.cli.flags import flags_of
from mpc_cc.options.declaring import Group

PAGE = Path(__file__).parent.parent / "docs" / "options.md"
START, END = "<!-- `make reference` writes what follows. -->", "<!-- It ends here. -->"


def tables() -> str:
    lines = []
    for group in Group:
        lines += ["", f"| {group.value.capitalize()} | |", "| --- | --- |"]
        for name, declared in FLAGS.items():
            for flag, help, _ in flags_of(name, declared) if declared.group is group else ():
                usage = f"{flag} {declared.takes}" if declared.takes else flag
                meaning = re.sub(r"--[a-z-]+", r"`\g<0>`", help[0].upper() + help[1:])
                lines.append(f"| `{usage}` | {meaning} |")
    return "\n".join(lines)


def rewritten(page: str) -> str:
    return f"{page.partition(START)[0]}{START}\n{tables()}\n\n{END}{page.partition(END)[2]}"


if __name__ == "__main__":
    PAGE.write_text(rewritten(PAGE.read_text()))
