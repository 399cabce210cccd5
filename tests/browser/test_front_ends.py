"""Every widget under a real mouse and keyboard, in a window of 1280 pixels."""

import re
import sys
from pathlib import Path

import pytest
from playwright.sync_api import expect

from tests.browser.front_ends import (
    centre,
    click_chart,
    command,
    drag,
    free_port,
    press,
    server,
    settle,
    type_into,
    upload,
)

pytestmark = pytest.mark.browser

START = "import hyperwidgets as hw\n"
QUICK_START = Path(__file__).parents[2] / "notebooks" / "00-quick-start.ipynb"
_STICKING_OUT = """view => {
    const edge = view.getBoundingClientRect().right + 1;
    return [...view.querySelectorAll('button, input, select, .bqplot, .widget-html')]
        .filter(part => part.offsetParent && !part.closest('.hw-scroll, .hw-hidden'))
        .filter(part => part.getBoundingClientRect().right > edge
            || (part.tagName == 'BUTTON' && part.scrollWidth > part.clientWidth + 1))
        .map(part => part.outerHTML.slice(0, 120));
}"""


def fits(view):
    return view.evaluate(_STICKING_OUT) == []


def swap_1_and_3(page):
    discs = page.locator(".hw-branches .dot")
    expect(discs).to_have_count(5)
    discs.first.scroll_into_view_if_needed()
    page.wait_for_timeout(500)
    drag(page, centre(discs.nth(0)), centre(discs.nth(2)))
    expect(page.locator(".hw-tree").get_by_label("Tree", exact=True)).to_have_value("((3,2),1)")


def test_the_quick_start_leads_from_a_drag_to_the_resonance(jupyter):
    with jupyter.open(notebook=QUICK_START, height=1500) as page:
        settle(page, ".hw-eigenphases")
        swap_1_and_3(page)
        expect(page.locator(".hw-harmonics")).to_contain_text("harmonics of ((3,2),1)")
        plot = page.locator(".hw-eigenphases")
        plot.scroll_into_view_if_needed()
        expect(plot).to_contain_text("Eigenphases at 57 eV")
        second = plot.locator(".hw-frame #curve2")
        before = second.get_attribute("d")
        handle = plot.locator(".noUi-handle").first
        track = plot.locator(".noUi-base").first.bounding_box()
        low, high = (float(handle.get_attribute(f"aria-value{end}")) for end in ("min", "max"))
        x, y = centre(handle)
        steps_in_an_eV = 1000
        drag(page, (x, y), (x + steps_in_an_eV * track["width"] / (high - low), y))
        expect(plot).to_contain_text(re.compile(r"Eigenphases at (58|58\.0\d|57\.9\d) eV"))
        expect(second).not_to_have_attribute("d", before)
        messages = page.locator('[data-mime-type="application/vnd.jupyter.stderr"]')
        assert not re.search("Error|Warning", "".join(messages.all_inner_texts()))


def test_tree_editor(jupyter):
    with jupyter.open(START + "hw.TreeEditor('He')", height=1500) as page:
        settle(page)
        view, discs = page.locator(".hw-tree"), page.locator(".hw-branches .dot")
        tree = view.get_by_label("Tree", exact=True)
        places = [centre(discs.nth(n)) for n in range(5)]
        stem_of_3 = [(a + b) / 2 for a, b in zip(places[2], places[4], strict=True)]
        drag(page, places[1], stem_of_3, release=False)
        expect(view).to_contain_text("Let go to join 2 to 3.")
        page.mouse.up()
        expect(tree).to_have_value("(1,(2,3))")
        page.wait_for_timeout(500)
        assert centre(discs.nth(1)) == pytest.approx(places[1], abs=1)
        view.get_by_role("button", name="Undo").press("Enter")
        expect(tree).to_have_value("((1,2),3)")

        radius = view.locator("tr", has_text=re.compile(r"^R\d"))
        before, particle = radius.inner_text(), centre(view.locator(".hw-space .dot").first)
        drag(page, particle, (particle[0] + 50, particle[1] - 60), release=False)
        expect(radius).not_to_have_text(before, use_inner_text=True)
        page.mouse.up()

        type_into(view, "mass", -1)
        expect(view.get_by_role("alert")).to_contain_text("above zero")
        expect(view.get_by_label("mass")).to_have_value("1")
        type_into(view, "name", "<b>x</b>$_{$")
        expect(view).to_contain_text("(<b>x</b>$_{$ e)")
        for count in range(4, 9):
            press(view, "Add")
            expect(discs).to_have_count(2 * count - 1)
        assert fits(view)


def test_harmonic_table(jupyter):
    with jupyter.open(START + "hw.HarmonicTable('((1,2),3)')", height=1500) as page:
        settle(page)
        view = page.locator(".hw-harmonics")
        picture = view.locator(".bqplot image").get_attribute("href")
        press(view, "Next ›")
        page.mouse.click(*centre(view.locator(".hw-rows td", has_text=re.compile("^10$"))))
        expect(view).to_contain_text("Map of row 10")
        expect(view.locator(".bqplot image")).not_to_have_attribute("href", picture)
        type_into(view, "Chosen row", 11)
        expect(view).to_contain_text("Expansion of row 11")
        type_into(view, "to", 21)
        expect(view).to_contain_text("118,910 rows")
        view.get_by_label("Symmetry").select_option(label="S")
        expect(view).to_contain_text("Symmetrised harmonics")
        press(view, "Export")
        press(view, "CSV")
        with page.expect_download() as download:
            view.get_by_role("link").click()
        assert Path(download.value.path()).read_text().startswith("K,L,M,latex")
        assert fits(view)


def test_weight_diagram_and_matrix_view(jupyter):
    cells = START + "hw.WeightDiagram(6)", "hw.MatrixView(hw.basis('((1,2),3)', 2, L=0))"
    with jupyter.open(*cells, height=1500) as page:
        settle(page, ".hw-matrix")
        diagram, matrix = page.locator(".hw-weights"), page.locator(".hw-matrix")
        press(diagram, "Lower E₋₁")
        expect(diagram).to_contain_text("2 of 20")
        page.mouse.click(*centre(diagram.locator(".object_grp", has_text="0 0 0").locator(".dot")))
        expect(diagram).to_contain_text("multiplicity 2")
        diagram.get_by_label("Go to weight").select_option(label="(2, 0, 0)")
        diagram.get_by_role("button", name="Raise E₊₁").press("Space")
        expect(diagram).to_contain_text("gives zero")

        matrix.locator(".noUi-handle").press("ArrowRight")
        expect(matrix).to_contain_text("33°")
        cell = matrix.locator(".hw-cells i").nth(4)
        cell.hover()
        assert "0.4067366" in cell.evaluate(
            "i => getComputedStyle(i, '::after').content"
        )  # cos 66°
        assert fits(diagram)
        assert fits(matrix)


def test_eigenphase_plot(jupyter):
    with jupyter.open(START + "hw.EigenphasePlot('He', energy=-0.80901, K_max=60)") as page:
        settle(page)
        view = page.locator(".hw-eigenphases")
        expect(view).to_contain_text("Eigenphases at 57 eV")
        click_chart(view, 0.52, 0.48)
        expect(view).to_contain_text(re.compile("Density of channel [01] at R = [67]"))
        energy = view.get_by_role("spinbutton").nth(1)
        energy.fill("57.04")
        energy.press("Enter")
        page.wait_for_timeout(1500)  # the slider must not pull it back to its own grid
        expect(view).to_contain_text("Eigenphases at 57.04 eV")
        press(view, "Pin")
        view.locator(".noUi-handle").first.press("ArrowRight")
        expect(view).to_contain_text("Eigenphases at 57.05 eV")
        expect(view).to_contain_text("Pinned at 57.04 eV")
        press(view, "Play")
        expect(view).not_to_contain_text("Eigenphases at 57.05 eV")
        press(view, "Pause")
        type_into(view, "K up to", 1500)
        expect(view.locator(".hw-panels")).to_have_class(re.compile("hw-stale"))
        press(view, "Cancel")
        expect(view.get_by_label("K up to")).to_have_value("60")
        expect(view.locator(".hw-panels")).not_to_have_class(re.compile("hw-stale"))
        assert fits(view)


def test_a_typed_force_leads_to_its_levels_its_line_and_a_file_that_brings_all_back(
    jupyter, tmp_path
):
    pair = "hw.System([hw.Particle('a', 2), hw.Particle('b', 2)])"
    with jupyter.open(START + f"hw.Explorer({pair}, page='system')", dark=True) as page:
        settle(page)
        view = page.locator(".hw-explorer")
        view.get_by_label("Form", exact=True).select_option(label="formula")
        type_into(view, "V(r) =", "-3 cosh(r)")
        expect(view.get_by_role("alert")).to_contain_text("write * for each product")
        expect(view.get_by_role("alert")).to_be_in_viewport()
        type_into(view, "V(r) =", "-3 / cosh(r)^2")
        expect(view).to_contain_text("S levels (hartree): −0.5")  # Pöschl and Teller
        press(view, "Levels")
        expect(view).to_contain_text("Distances in S 0")
        press(view, "System")
        type_into(view, "V(r) =", "7.5 * r^2 * exp(-r)")
        press(view, "Spectrum")
        spectrum = page.locator(".hw-spectrum")
        expect(spectrum).to_contain_text("Converged")
        type_into(spectrum, "to", 4)
        expect(spectrum).to_contain_text("to 4 hartree: 1 resonance")
        type_into(spectrum, "Range", 3)
        expect(spectrum).to_contain_text("From 3 hartree to 4 hartree: 1 resonance")
        settle(page)
        click_chart(spectrum, 0.428, 0.1)
        expect(spectrum).to_contain_text(re.compile(r"S at 3\.42639.* width 0\.02554.*q = "))
        (tmp_path / "points.csv").write_text("E,sigma,error\n3.2,0.5,0.1\n3.7,0.4,0.1\n")
        upload(page, spectrum, "Measured points", tmp_path / "points.csv")
        expect(spectrum).to_contain_text("points.csv, read as")
        assert fits(view)
        press(view, "Save")
        with page.expect_download() as download:
            view.get_by_role("link").click()
        press(view, "Tree")
        view.get_by_label("System").first.select_option(label="He")
        upload(page, view, "Open", download.value.path())
        expect(view).to_contain_text(re.compile(r"S at 3\.42639"))
        expect(view).to_contain_text("points.csv, read as")


def test_two_clicks_give_a_transition_and_a_reopened_notebook_shows_the_last_picture(jupyter):
    with jupyter.open(START + "hw.LevelDiagram('H')") as page:
        settle(page)
        view, still = page.locator(".hw-levels"), page.locator(".hw-still img")
        first = still.get_attribute("src")
        click_chart(view, 0.5, 0.3)
        expect(view).to_contain_text("oscillator strength 0.416197")
        expect(still).not_to_have_attribute("src", first)
        expect(still).to_be_hidden()
        last = still.get_attribute("src")
        page.evaluate("() => jupyterapp.shell.currentWidget.context.save()")
        saved = jupyter.folder / page.evaluate("jupyterapp.shell.currentWidget.context.path")
    copy = saved.parent / "copies" / "reopened.ipynb"
    copy.parent.mkdir()
    copy.write_bytes(saved.read_bytes())
    with jupyter.open(notebook=copy, run=False) as page:
        expect(page.locator(f'img[src="{last}"]')).to_be_visible()
        expect(page.get_by_text("model not found")).to_be_hidden()


def test_a_file_too_large_for_the_socket_is_refused_and_the_next_is_read(jupyter, tmp_path):
    (tmp_path / "large.csv").write_bytes(b"1,2\n" * 3_000_000)
    rows = "".join(f"{n / 4},{-9 * 0.7**n},{-20 * 0.7**n}\n" for n in range(60))
    (tmp_path / "small.csv").write_text(f"r,V one,V two\n{rows}")
    with jupyter.open(START + "hw.SystemEditor('Volkov 2')", height=1000) as page:
        settle(page)
        view = page.locator(".hw-system-editor")
        view.get_by_label("Form", exact=True).select_option(label="table")
        upload(page, view, "Upload", tmp_path / "large.csv")
        expect(view.get_by_role("alert")).to_contain_text("large.csv is larger than 2 MB")
        upload(page, view, "Upload", tmp_path / "small.csv")
        expect(view.get_by_role("alert")).to_contain_text("Say which hold r and V")
        view.get_by_label("and", exact=True).select_option(label="3: V two")
        expect(view).to_contain_text("60 points")
        assert fits(view)


@pytest.mark.long
def test_a_cell_has_matplotlib_to_itself_and_the_stored_picture_still_comes(jupyter):
    plots = """import sys, threading, time
assert "matplotlib" not in sys.modules
import matplotlib.pyplot as plt
from matplotlib.mathtext import MathTextParser
threads, parse, end = set(), MathTextParser.parse, time.time() + 2
MathTextParser.parse = lambda *a, **k: threads.add(threading.current_thread()) or parse(*a, **k)
while time.time() < end:
    plt.loglog([1, 1e5]), plt.tight_layout(), plt.close()"""
    cell = f"{START}display(hw.HarmonicTable())\n{plots}"
    with jupyter.open(cell, "print('parsed in', len(threads))") as page:
        settle(page)
        page.locator(".hw-still img").wait_for(state="attached")
        page.get_by_text("len(threads)").click()
        command(page, "notebook:run-cell")
        expect(page.locator(".jp-InputPrompt").last).to_have_text("[3]:")
        expect(page.locator(".jp-OutputArea").last).to_contain_text("parsed in 1")


def test_levels_follow_a_held_slider_and_the_keyboard_and_are_fitted_to_typed_ones(jupyter):
    with jupyter.open(START + "hw.LevelDiagram('H', terms=['S'], count=2)", dark=True) as page:
        settle(page)
        view = page.locator(".hw-levels")
        view.get_by_label("Slider").select_option(label="charge of H")
        handle = view.locator(".hw-sliders .noUi-handle")
        handle.press("ArrowRight")
        expect(view).to_contain_text("−0.501000")  # Z = 1.001
        settle(page)
        curve = view.locator(".hw-wave path.line >> visible=true").last
        before, (x, y) = curve.get_attribute("d"), centre(handle)
        drag(page, (x, y), (x + 400, y), release=False)
        expect(view).to_contain_text("−1.125000")  # Z = 1.5, with the button still down
        expect(curve).not_to_have_attribute("d", before)
        page.mouse.up()
        view.get_by_label("measured levels", exact=True).check()
        view.locator("textarea").fill("S 0 -19.5922(1) eV")
        press(view, "Fit")
        expect(view).to_contain_text(re.compile(r"charge of H = 1\.(2000|1999)"))
        assert fits(view)


def test_explorer_in_notebook_7(jupyter):
    with jupyter.open(START + "hw.Explorer('Ps-')", front_end="notebook") as page:
        settle(page)
        swap_1_and_3(page)
        for tab, text in [("Harmonics", "of ((3,2),1)"), ("Matrices", "Ps- 1S")]:
            press(page, tab)
            expect(page.locator(".hw-explorer")).to_contain_text(text)
        assert fits(page.locator(".hw-explorer"))


def test_the_app_serves_the_explorer_with_voila(browser, tmp_path):
    port = free_port()
    app = [Path(sys.executable).with_name("hyperwidgets"), "app", "H-", f"--port={port}"]
    with server([*app, "--no-browser", "--token=test"], port, tmp_path):
        page = browser.new_page(viewport={"width": 1280, "height": 1000})
        page.set_default_timeout(60_000)
        page.goto(f"http://127.0.0.1:{port}/?token=test")
        settle(page)
        swap_1_and_3(page)
        press(page, "Eigenphases")
        expect(page.locator(".hw-eigenphases")).to_contain_text("H(1s) + e")
        page.close()
