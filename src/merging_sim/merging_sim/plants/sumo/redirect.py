"""SUMO's options for a user's configuration: the same run, but with its outputs in our folder."""

import os
from pathlib import Path
from xml.etree.ElementTree import tostring

from cav_controller.config.errors import InputError

from ...inputs.sumo_config import (
    XML_INPUTS,
    Configuration,
    beside,
    file_attributes,
    is_output_option,
    number,
    refuse_address,
)
from ...inputs.xml_file import MalformedError, root_of

_SUMO_SEED = 23423  # SUMO's own default
_DISCARDED = ("NUL", "nul", "/dev/null")
_STREAMS = ("stdout", "STDOUT", "-", "stderr", "STDERR")
_NO_RUN = ("save-configuration", "save-template", "save-schema")
_TO_THE_ROOT = "../" * 64
_QUIET = {
    **dict.fromkeys(("no-warnings", "no-step-log"), "true"),
    **dict.fromkeys(("verbose", "print-options", "random"), "false"),
    "remote-port": "0",
}


class Redirection:
    """Rewrites the outputs of a configuration. Copies of its files are made in `scratch`.

    SUMO puts `output-prefix` before the last part of every output's path, so a prefix that climbs
    to the root and down to `outputs` catches them all, even those that SUMO names itself. The
    named ones are also cut to their file names, since their folders need not exist.
    """

    def __init__(self, configuration: Configuration, scratch: Path, outputs: Path) -> None:
        self._configuration, self._scratch = configuration, scratch
        self._names: dict[str, str] = {}  # each output's file name, by the user's path
        self.copies: dict[str, str] = {}  # what SUMO is given in place of each of the user's paths
        # The link keeps signs that mean something to SUMO, such as ':' and TIME, out of the path.
        self._link = scratch / "outputs"
        self._link.symlink_to(outputs.absolute(), target_is_directory=True)

    def options(self, seed: int, more_files: list[str]) -> dict[str, object]:
        """Return the options. Seed 1 is the configuration's own."""
        configuration, stated = self._configuration, self._configuration.options
        if found := [name for name in _NO_RUN if name in stated]:
            raise InputError(f"{configuration.path} sets {found[0]}, with which SUMO runs nothing")
        own_prefix = _file_name(stated.get("output-prefix", ""))
        own_seed = int(number(stated.get("seed"), _SUMO_SEED))
        options: dict[str, object] = {
            "configuration-file": self._plain(configuration.path),
            **_QUIET,
            "seed": own_seed if seed == 1 else (own_seed + seed - 1) % 2**31,
            "output-prefix": f"{_TO_THE_ROOT}{str(self._link).lstrip('/')}/{own_prefix}",
        }
        for name, value in stated.items():
            if is_output_option(name):
                parts = value.split(",") if name == "save-state.files" else [value]
                for part in parts:
                    refuse_address(part, f"{configuration.path}, {name}")
                options[name] = ",".join(self._output(configuration.path, part) for part in parts)
            elif name.startswith("xml-validation") and value in ("auto", "always"):
                options[name] = "local"  # The other two fetch schemas from the internet.
        for name in XML_INPUTS:
            paths = [self._input(path) for path in configuration.listed(name)]
            paths += more_files if name == "additional-files" else []
            if paths != configuration.listed(name):
                options[name] = ",".join(map(self._plain, paths))
        return options

    def _plain(self, path: str) -> str:
        """Reach a file by a link if SUMO would split or decode the name of its folder."""
        folder, name = os.path.split(path)
        if not set(folder) & set(",%$"):
            return path
        if folder not in self.copies:
            self.copies[folder] = str(self._scratch / f"{len(self.copies)}.link")
            os.symlink(folder, self.copies[folder])
        return os.path.join(self.copies[folder], name)

    def _output(self, named_in: str, name: str) -> str:
        if name in _DISCARDED:
            return name
        path = os.path.normpath(beside(named_in, name))
        if path not in self._names:
            own = "stdout.xml" if name in _STREAMS else _file_name(name)
            taken = {*self._names.values()}
            numbered = (f"{n}_{own}" for n in range(2, len(taken) + 2))
            self._names[path] = next(one for one in (own, *numbered) if one not in taken)
        return str(self._scratch / self._names[path])

    def _input(self, path: str) -> str:
        """Return the path of the file, or of a copy with other outputs if it names any."""
        if path not in self._configuration.writing:
            return path
        if path not in self.copies:
            try:
                root = root_of(self._configuration.content(path), path)
            except MalformedError:
                return path  # SUMO will say what is wrong with it.
            self.copies[path] = str(self._scratch / f"copy{len(self.copies)}.xml")
            for parent in root.iter():
                for element in parent:
                    for attribute, is_output in list(file_attributes(element, parent.tag)):
                        name = element.attrib[attribute]
                        element.attrib[attribute] = (
                            self._output(path, name)
                            if is_output
                            else self._input(beside(path, name))
                        )
            Path(self.copies[path]).write_bytes(tostring(root, "utf-8"))
        return self.copies[path]


def _file_name(path: str) -> str:
    """Return the last part of a path, which may have been written on Windows."""
    return path.strip().replace("\\", "/").rpartition("/")[2]
