"""Fetch the JARs of the Neo4j that the tests run, so that no test waits for the network."""

import sys

from nearwise.errors import ServerError
from nearwise.server.maven import fetch_jars
from nearwise.server.process import JavaProcess
from nearwise.server.release import Release

try:
    release = Release.chosen()
    if lacking := JavaProcess.lacks(release):
        sys.exit(f"Neo4j {release.version} needs {lacking}; install that, or set JAVA_HOME")
    print(f"Neo4j {release.version} is in {fetch_jars(release.artifacts)}")
except ServerError as error:
    sys.exit(str(error))
