import runpy

from conftest import ROOT

install = runpy.run_path(str(ROOT / "scripts" / "install.py"))


def options_for(listing):
    return install["uv_options"](install["pip_settings"](listing))


def test_uv_gets_the_sources_that_pip_would_use():
    listing = """\
:env:.index-url='file:///mirror'
:env:.timeout='9'
download.find-links='/elsewhere'
global.index-url='file:///overridden'
install.find-links='\\n/wheels\\n/more'
"""
    assert options_for(listing)[2:] == ["--find-links=/wheels", "--find-links=/more", "--index-url=file:///mirror"]


def test_pip_does_the_work_if_it_has_a_setting_that_uv_would_ignore():
    assert options_for("global.no-index='true'\n") is None
    assert options_for("") is not None
