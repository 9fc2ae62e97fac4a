import re
from pathlib import Path

PACKAGE = Path(__file__).parents[2] / "mpc_cc"
PRIVATE = re.compile(
    r"\._(jvm|jsc|jrdd|jdf|jconf|jspark\w*|gateway)\b|Spark(Context|Session)\._|(import|from) py4j"
)


def test_only_the_spark_engine_reaches_beneath_pyspark():
    users = {path.parent for path in PACKAGE.rglob("*.py") if PRIVATE.search(path.read_text())}
    assert users == {PACKAGE / "mpc/spark"}
