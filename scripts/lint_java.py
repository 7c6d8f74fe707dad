"""Compile the procedures with every warning as an error, and hold them to checkstyle.xml."""

import subprocess
import sys
import tempfile
from pathlib import Path

from nearwise.errors import ServerError
from nearwise.server.java import find_java
from nearwise.server.maven import fetch_jars
from nearwise.server.plugin import SOURCES, compile_plugin
from nearwise.server.release import Release

CHECKSTYLE = "com.puppycrawl.tools:checkstyle:10.21.4"

try:
    with tempfile.TemporaryDirectory() as classes:
        # The two that are off find fault with Neo4j's own JARs.
        compile_plugin(Release.chosen(), Path(classes), ["-Xlint:all,-path,-classfile", "-Werror"])
    java = [find_java([17]), "-XX:TieredStopAtLevel=1", "-cp", fetch_jars([CHECKSTYLE]) / "*"]
    rules = Path(__file__).with_name("checkstyle.xml")
    sys.exit(subprocess.call([*java, "com.puppycrawl.tools.checkstyle.Main", "-c", rules, SOURCES / "nearwise"]))
except ServerError as error:
    sys.exit(str(error))
