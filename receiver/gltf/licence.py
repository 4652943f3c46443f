"""What a model's file says of who may use it, and how."""

from dataclasses import dataclass
from typing import Any

from receiver.gltf.document import Document
from shared.errors import printable

_PERMITTED_USERS = {
    "everyone": "",
    "onlyseparatelylicensedperson": "those whom its author has licensed",
    "explicitlylicensedperson": "those whom its author has licensed",
}
_COMMERCE = {"corporation": [], "personalProfit": ["use by a company"]}
_USES = {
    "allowExcessivelyViolentUsage": "violent use",
    "allowExcessivelySexualUsage": "sexual use",
    "allowPoliticalOrReligiousUsage": "political or religious use",
    "allowAntisocialOrHateUsage": "hateful use",
    "allowRedistribution": "passing it on",
}
_VRM0_USES = {
    "commercialUssageName": "commercial use",
    "violentUssageName": "violent use",
    "sexualUssageName": "sexual use",
}


@dataclass(frozen=True)
class Licence:
    """Its texts are safe to show. A term that a VRM leaves out is taken at its strictest."""

    credit: str = ""
    terms: str = ""
    only_for: str = ""
    """Who may use it as an avatar. Empty if everyone may."""
    may_copy_changed: bool = True


def read_licence(document: Document) -> Licence:
    if document.extension("VRMC_vrm"):
        return _from_vrm1(document.extension("VRMC_vrm").get("meta", {}))
    if document.extension("VRM"):
        return _from_vrm0(document.extension("VRM").get("meta", {}))
    return Licence(_text(document.json["asset"].get("copyright", "")))


def _from_vrm1(meta: dict[str, Any]) -> Licence:
    banned = _COMMERCE.get(meta.get("commercialUsage", ""), ["commercial use"])
    banned = banned + [use for key, use in _USES.items() if meta.get(key) is not True]
    changes = meta.get("modification") in ("allowModification", "allowModificationRedistribution")
    banned += ["changing it"] * (not changes)
    banned += ["use without credit"] * (meta.get("creditNotation") != "unnecessary")
    return Licence(
        _credit(meta.get("name"), ", ".join(map(str, meta.get("authors", ())[:8]))),
        _terms([meta.get("licenseUrl"), meta.get("otherLicenseUrl")], banned),
        _permitted_users(meta.get("avatarPermission")),
        changes,
    )


def _from_vrm0(meta: dict[str, Any]) -> Licence:
    name = str(meta.get("licenseName", "Redistribution_Prohibited"))
    links = [meta.get("otherLicenseUrl"), meta.get("otherPermissionUrl")]
    banned = [use for key, use in _VRM0_USES.items() if meta.get(key) != "Allow"]
    # VRoid Hub spells its terms out in the link.
    unchanged = name.endswith("_ND") or any("modification=disallow" in str(each) for each in links)
    return Licence(
        _credit(meta.get("title"), meta.get("author")),
        _terms(
            [name.replace("_", " ") * (name != "Other"), *links],
            banned + ["changing it"] * unchanged,
        ),
        _permitted_users(meta.get("allowedUserName")),
        not unchanged and name != "Redistribution_Prohibited",
    )


def _text(value: object, limit: int = 100) -> str:
    return printable(str(value), limit)


def _credit(title: object, author: object) -> str:
    return f'"{_text(title or "untitled")}" by {_text(author or "an unnamed author")}'


def _terms(sources: list[object], banned: list[str]) -> str:
    named = " and ".join(dict.fromkeys(_text(each, 300) for each in sources if each))
    return f"Licence: {named or 'not stated'} ." + f" Not allowed: {', '.join(banned)}." * bool(
        banned
    )


def _permitted_users(permission: object) -> str:
    return _PERMITTED_USERS.get(str(permission).lower(), "its author")
