"""A force by wave, with parts, and a three-body force, entered with a real mouse and keyboard."""

import pytest
from playwright.sync_api import expect

from tests.browser.front_ends import press, settle, type_into

pytestmark = pytest.mark.browser

CELL = "import hyperwidgets as hw\nhw.SystemEditor('triton')"


def test_a_tensor_force_and_a_three_body_force_are_entered_and_undone(jupyter):
    with jupyter.open(CELL, height=1200) as page:
        settle(page)
        editor = page.locator(".hw-system-editor")
        code, rows = editor.locator(".hw-code"), editor.locator(".hw-waves")

        def choose(label, option):
            editor.get_by_label(label, exact=True).select_option(label=option)

        expect(editor.get_by_label("Part", exact=True)).to_be_hidden()
        choose("Form", "by wave")
        type_into(editor, "Waves", "1S0")
        expect(code).to_contain_text("InWaves({'1S0'")
        press(editor, "Add row")
        expect(rows).to_contain_text("³S₁, ³D₁")
        choose("Its force", "non-central")
        choose("Part", "tensor (none)")
        expect(editor.get_by_label("Its form", exact=True)).to_have_value("none")
        choose("Its form", "formula")
        type_into(editor, "V(r) =", "-200 * exp(-(r / 1.5)^2)")
        expect(editor).to_contain_text("1⁺ levels (MeV): −")  # the tensor force alone binds
        type_into(editor, "Waves", "3S2")
        expect(editor.get_by_role("alert")).to_contain_text("The wave 3S2 is impossible")
        choose("Three-body force", "ThreeBodyGaussian")
        type_into(editor, "strength V3", "-4")
        expect(code).to_contain_text("ThreeBodyGaussian(strength=-4.0")
        expect(editor.get_by_label("Waves", exact=True)).to_have_value("3S1-3D1")
        press(editor, "Reset")
        expect(rows).to_be_hidden()
        expect(code).to_have_text("hw.System.named('triton')")
