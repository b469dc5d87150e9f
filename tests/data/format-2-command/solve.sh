#!/bin/sh
cat case/in.txt
