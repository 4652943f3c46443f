"""The systems of docs/install.md, as wheel tags and environment markers describe them."""

from dataclasses import dataclass

PYTHONS = "3.11", "3.12", "3.13"
"""The releases for which every system is known to have all its wheels."""
OLDEST_GLIBC = 2, 28
OLDEST_MACOS = 14, 0


@dataclass(frozen=True)
class TargetSystem:
    title: str
    kind: str
    """As `platform.system()` gives it."""
    machine: str
    """As `platform.machine()` gives it."""

    @property
    def oldest(self) -> tuple[int, ...]:
        """The oldest glibc or macOS that its wheels may need."""
        return {"Linux": OLDEST_GLIBC, "Darwin": OLDEST_MACOS}.get(self.kind, ())

    def platform_tags(self) -> list[str]:
        """pip adds the older tags itself for macOS and manylinux2014, but not for glibc's."""
        if self.kind == "Windows":
            return [f"win_{self.machine.lower()}"]
        major, minor = self.oldest
        if self.kind == "Darwin":
            return [f"macosx_{major}_{minor}_{self.machine}"]
        by_glibc = [f"manylinux_{major}_{each}_{self.machine}" for each in range(minor, 4, -1)]
        return [*by_glibc, f"manylinux2014_{self.machine}"]

    def markers(self, python: str) -> dict[str, str]:
        return {
            "os_name": "nt" if self.kind == "Windows" else "posix",
            "sys_platform": "win32" if self.kind == "Windows" else self.kind.lower(),
            "platform_system": self.kind,
            "platform_machine": self.machine,
            "python_version": python,
            "python_full_version": f"{python}.0",
            "implementation_name": "cpython",
            "implementation_version": f"{python}.0",
            "platform_python_implementation": "CPython",
        }


SYSTEMS = {
    "linux": TargetSystem("Linux on x86-64, with glibc 2.28 or newer", "Linux", "x86_64"),
    "linux-arm": TargetSystem("Linux on ARM64, with glibc 2.28 or newer", "Linux", "aarch64"),
    "windows": TargetSystem("Windows on x86-64", "Windows", "AMD64"),
    "macos": TargetSystem("macOS 14 or newer, on Apple silicon", "Darwin", "arm64"),
    "macos-intel": TargetSystem("macOS 14 or newer, on Intel", "Darwin", "x86_64"),
}
