#!/usr/bin/env bash
# Succeeds where Spark would find a Java that it can use, and otherwise says how to get one.
java=${JAVA_HOME:+$JAVA_HOME/bin/}java
version=$("$java" -version 2>&1)
if [[ $version =~ version\ \"([0-9]+) ]] && ((BASH_REMATCH[1] >= 17)); then exit 0; fi

printf '%s\n' >&2 \
    "Spark needs Java 17 or later, and '$java' is missing or older. Install it:" \
    "  Debian, Ubuntu   sudo apt-get install openjdk-17-jre-headless   (or -21-)" \
    "  Fedora           sudo dnf install java-21-openjdk-headless" \
    "  macOS            brew install --cask temurin@21" \
    "or point JAVA_HOME at one. 'make run' needs no Java."
exit 1
