"""The page in real Chromium, against a station whose node the test feeds."""

import io
import re

import numpy as np
import pytest
from PIL import Image
from playwright.sync_api import expect

from machines import CRANES, KINDS
from station_bench import NO_WEBGL, camera_view, chromium, gnc_state, open_page, running_bench, wait_for
from steadyhook.arrays import from_vector
from steadyhook.msg.common_pb2 import Alarm
from steadyhook.msg.control_pb2 import GncState
from steadyhook.msg.operator_pb2 import Request
from steadyhook.msg.perception_pb2 import Pose
from steadyhook.msg.simulation_pb2 import Verdict
from steadyhook.msg.system_pb2 import Health

CRAWL = 0.002  # A clock speed at which nothing expires, however slow the browser is.
GAMEPAD = """
const buttons = Array.from({ length: 17 }, () => ({ pressed: false }));
window.pad = { mapping: "standard", axes: [0, 0, 0, 0], buttons };
navigator.getGamepads = () => [null, window.pad];
"""


@pytest.fixture(scope="module")
def browser():
    with chromium() as browser:
        yield browser


@pytest.fixture
def bench():
    with running_bench() as bench:
        bench.speed = CRAWL
        yield bench


@pytest.fixture
def visit(browser, bench):
    """Opens the page. Most tests go without the 3D view, which is most of the cost where there is no graphics card."""

    def visit(url=bench.station.url, take=True, init_script=NO_WEBGL):
        page = open_page(browser, url, init_script=init_script)
        if take:
            page.click("#take")
            expect(page.locator("#holder")).to_contain_text("You have control")
        return page

    yield visit
    for context in browser.contexts:
        context.close()


def show_mode(bench, page, mode):
    bench.feed["gnc_state"] = gnc_state(mode)
    expect(page.locator("#mode")).to_have_text(GncState.Mode.Name(mode).lower().replace("_", " "))


def wait_for_jog(bench, direction):
    wait_for(lambda: from_vector(bench.command.jog.direction).tolist() == pytest.approx(direction))


def pixels(locator):
    return np.asarray(Image.open(io.BytesIO(locator.screenshot())).convert("RGB")).astype(int)


def test_the_page_draws_the_crane_asks_only_its_own_server_and_fits_a_small_screen(bench, visit):
    page = visit(init_script="")

    def payload_pixels():
        red, green, blue = pixels(page.locator("#scene canvas")).T
        return ((red > 150) & (red > 1.35 * green) & (green > 1.5 * blue)).sum()

    wait_for(lambda: payload_pixels() > 40)
    expect(page.locator("#alignment-figures")).to_have_text("22 mm ± 9.8 mm (95%) off the axis\n150 mm above the lip")
    fetched = page.evaluate("performance.getEntriesByType('resource').map((entry) => entry.name)")
    assert fetched and all(url.startswith(bench.address) and bench.token not in url for url in (page.url, *fetched))
    assert page.evaluate(
        "['main', '#controls'].map((s) => document.querySelector(s)).every((e) => e.scrollHeight <= e.clientHeight)"
    )

    page.get_by_role("button", name="Above").click()
    page.dblclick("#scene canvas")  # This view is centred on 0.6 of the way to the receptacle.
    page.click("#go")
    wait_for(lambda: bench.command.request.kind == Request.GO_TO)
    assert from_vector(bench.command.request.goal_m) == pytest.approx((1.11, 0, 0.6), abs=0.03)
    assert page.problems == []


def test_markup_in_any_text_shows_as_text(bench, visit):
    markup = '<img src=x onerror="window.ran = true"><b>bold</b>'
    page = visit()
    bench.feed["gnc_state"] = gnc_state(reason=markup, alarms=[Alarm(text=markup, action=markup)])
    bench.feed["health"] = Health(process=markup)
    for place in ("#alarms strong", "#alarms li", "#indicator-text", "#processes"):
        expect(page.locator(place)).to_contain_text(markup)
    assert page.locator("b, img[src=x]").count() == 0 and page.evaluate("window.ran") is None


def test_a_wrong_token_shows_nothing_and_the_right_one_can_be_pasted(bench, visit):
    page = visit(f"{bench.address}/#token={'x' * 32}", take=False)
    expect(page.locator("#login")).to_be_visible()
    expect(page.locator("#mode")).to_have_text("unknown")
    page.fill("#login input", bench.station.url)
    page.keyboard.press("Enter")
    expect(page.locator("#mode")).to_have_text("hold")


def test_keys_and_buttons_jog_only_while_held(bench, visit):
    page = visit()
    page.keyboard.down("w")
    show_mode(bench, page, GncState.MANUAL)
    page.keyboard.down("w")  # The keyboard's auto-repeat of a key pressed before the mode was.
    page.keyboard.down("ArrowRight")
    wait_for_jog(bench, (0, -0.5, 0))
    page.keyboard.up("ArrowRight")
    wait_for_jog(bench, (0, 0, 0))

    page.hover("[data-jog=up]")
    page.mouse.down()
    wait_for_jog(bench, (0, 0, 0.5))
    page.hover("#mode")  # Sliding off the button lets go of it.
    wait_for_jog(bench, (0, 0, 0))
    page.mouse.up()

    show_mode(bench, page, GncState.JOINTS)
    page.fill("#speed", "100")
    page.keyboard.down("a")
    page.keyboard.down("r")
    wait_for_jog(bench, (1, 0, -1))  # Slew anticlockwise, and haul in.
    page.evaluate("dispatchEvent(new Event('blur'))")
    wait_for_jog(bench, (0, 0, 0))
    assert not any(command.jog.direction.x == 0.5 for command in bench.sent("operator_command"))


def test_a_gamepad_jogs_only_with_its_shoulder_button_held_and_can_stop(bench, visit):
    page = visit(init_script=NO_WEBGL + GAMEPAD)
    show_mode(bench, page, GncState.MANUAL)
    page.evaluate("pad.axes = [0.1, -1, 0, 1]")
    bench.wait_steps(15)
    assert not any(command.HasField("jog") for command in bench.sent("operator_command"))
    page.evaluate("pad.buttons[4].pressed = true")
    wait_for_jog(bench, (0.5, 0, -0.5))
    page.evaluate("pad.buttons[4].pressed = false")
    wait_for_jog(bench, (0, 0, 0))
    page.evaluate("pad.buttons[1].pressed = true")
    wait_for(lambda: bench.command.stop)


@pytest.mark.parametrize(
    ("kind", "keys"),
    [
        ("knuckle", {"q": ("Jib down", (0, 0, 0, -0.5)), "w": ("Boom up", (0, 0.5, 0, 0))}),
        ("gantry", {"w": ("Bridge +x", (0.5, 0, 0, 0)), "d": ("Trolley −y", (0, -0.5, 0, 0))}),
    ],
)
def test_the_controls_and_the_plots_are_those_of_the_cranes_drives(browser, kind, keys):
    with running_bench(tables={"crane": CRANES[kind]}) as bench:
        bench.speed = CRAWL
        page = open_page(browser, bench.station.url, init_script=NO_WEBGL)
        page.click("#take")
        expect(page.locator("#holder")).to_contain_text("You have control")
        show_mode(bench, page, GncState.JOINTS)
        for key, (label, hand) in keys.items():
            page.keyboard.down(key)
            wait_for(lambda hand=hand: (*from_vector((jog := bench.command.jog).direction), jog.spare) == hand)
            expect(page.locator("#pad [aria-pressed=true]")).to_contain_text(label)
            page.keyboard.up(key)
        assert page.locator("#pad button:visible").count() == 2 * len(KINDS[kind].drives)
        page.click("[data-plots=crane]")
        titles = ["".join(title.split()) for title in page.locator("#plots h2:visible").all_inner_texts()]
        assert titles[:-3] == [
            each.name.capitalize() + ("°/s" if each.unit == "rad" else "m/s") for each in KINDS[kind].drives
        ]
        assert all("WebGL" in problem for problem in page.problems)
        page.context.close()


@pytest.mark.parametrize(("key", "focus"), [("Space", "[data-order=insert]"), ("Escape", "#go-to [name=x]")])
def test_the_stop_key_works_whatever_has_the_focus(bench, visit, key, focus):
    bench.feed["gnc_state"] = gnc_state(refusal="an old refusal")
    page = visit()
    page.focus(focus)
    page.keyboard.press(key)
    wait_for(lambda: bench.command.stop)
    expect(page.locator("[data-order=reset]")).to_be_enabled()
    expect(page.locator("#next-step")).to_contain_text("Reset stop")
    expect(page.locator("#notice")).to_be_hidden()  # A pressed Insert would have been refused here.


def test_a_second_browser_watches_asks_and_can_stop(bench, visit):
    first, second = visit(), visit(take=False)
    expect(second.locator("#holder")).to_have_text("Station 1 has control")
    expect(second.locator("[data-order=insert]")).to_be_disabled()
    second.get_by_role("button", name="Ask for control").click()
    first.get_by_role("button", name="Hand over").click()
    expect(second.locator("#holder")).to_contain_text("You have control")
    expect(first.locator("[data-order=insert]")).to_be_disabled()
    first.click("#stop")
    wait_for(lambda: bench.command.stop)


def test_a_click_lands_on_what_is_under_the_pointer_in_the_upright_picture(bench, visit):
    bench.feed |= {"boom_view": camera_view((0.2, 0.7)), "tip_view": camera_view((0.6, 0.3))}
    page = visit()

    def red_spot(name):
        expect(page.locator(f"#camera-{name} .tag")).to_contain_text("Click or box")
        canvas = page.locator(f"#camera-{name} canvas")
        picture, box = pixels(canvas), canvas.bounding_box()
        rows, columns = np.nonzero(picture[..., 0] > picture[..., 1] + 150)
        return (
            box["x"] + columns.mean(),
            box["y"] + rows.mean(),
            columns.mean() / box["width"],
            rows.mean() / box["height"],
        )

    x, y, across, down = red_spot("payload")
    assert across < 0.5 and down < 0.5, "image x points down and image y left, so the spot is at the top left"
    page.mouse.click(x, y)
    x, y, _, _ = red_spot("target")
    page.mouse.move(x + 15, y + 15)
    page.mouse.down()
    page.mouse.move(x - 15, y - 15)
    page.mouse.up()
    prompts = wait_for(lambda: (sent := bench.sent("prompts")[-1]).HasField("target") and sent)
    payload, target = prompts.payload, prompts.target
    assert (payload.x, payload.y) == pytest.approx((0.2, 0.7), abs=0.015) and not payload.HasField("x2")
    assert ((target.x + target.x2) / 2, (target.y + target.y2) / 2) == pytest.approx((0.6, 0.3), abs=0.015)

    def mask_pixels():
        picture = pixels(page.locator("#camera-payload canvas"))
        return (picture[..., 1] > picture[..., 0] + 50).sum()

    assert mask_pixels() == 0
    bench.feed["boom_view"] = camera_view((0.2, 0.7), "tracking")
    wait_for(lambda: mask_pixels() > 10)


def test_stale_data_looks_stale(bench, visit):
    bench.feed["payload_pose"] = Pose()
    page = visit()
    expect(page.locator("#camera-payload")).to_be_hidden()
    bench.feed["boom_view"] = camera_view()
    expect(page.locator("#camera-payload")).to_be_visible()
    expect(page.locator("#camera-payload .veil")).to_be_hidden()
    bench.feed, bench.speed = {}, 2.0
    for place in ("#scene", "#alignment", "#camera-payload", "#plots"):
        expect(page.locator(place)).to_contain_text("STALE")
    expect(page.locator("#links")).to_contain_text(re.compile(r"Controller\W+Stale"))
    bench.running = False
    expect(page.locator("#indicator-word")).to_contain_text("FROZEN")
    expect(page.locator("[data-order=insert]")).to_be_disabled()


def test_a_stop_pressed_with_no_link_says_so_and_is_sent_when_the_station_is_back(browser, tmp_path):
    with running_bench(token_file=tmp_path / "token") as bench:
        page = open_page(browser, bench.station.url, init_script=NO_WEBGL)
        expect(page.locator("#mode")).to_have_text("hold")
    expect(page.locator("#indicator-word")).to_contain_text("NO LINK")
    page.keyboard.press("Space")
    expect(page.locator("#notice")).to_contain_text("NOT sent")
    with running_bench(token_file=tmp_path / "token", port=int(bench.address.rpartition(":")[2])) as restarted:
        wait_for(lambda: restarted.command.stop)
    page.context.close()


def test_a_read_only_page_has_no_controls(browser):
    with running_bench(read_only=True) as bench:
        page = open_page(browser, bench.station.url, init_script=NO_WEBGL)
        expect(page.locator("#mode")).to_have_text("hold")
        for control in ("#stop", "#take", "#controls"):
            expect(page.locator(control)).to_be_hidden()
        page.context.close()


def test_the_load_s_state_decides_what_is_offered_and_recovery_is_said_in_words(bench, visit):
    page = visit()
    orders = {"release_load": Request.RELEASE, "fetch": Request.FETCH, "hook_on": Request.HOOK_ON}
    orders["insert"] = Request.INSERT
    for load, words, offered in (
        ("hanging", "hanging", ["insert"]),
        ("guided", "in the receptacle", ["release_load", "insert"]),
        ("released", "off the hook", ["fetch", "hook_on"]),
    ):
        bench.feed["gnc_state"] = gnc_state(load=load)
        expect(page.locator("#load")).to_contain_text(words)
        assert [order for order in orders if page.is_enabled(f"[data-order={order}]")] == offered
        for order in offered:
            page.click(f"[data-order={order}]")
            wait_for(lambda kind=orders[order]: bench.command.request.kind == kind)
    expect(page.locator("#receptacles")).to_be_hidden()

    bench.feed["gnc_state"] = gnc_state(recovering=True, reason="the swing is growing")
    expect(page.locator("#indicator")).to_contain_text(re.compile("RECOVERING.*Steadying.*The swing is growing", re.S))


def test_a_seated_payload_is_in_the_tube_however_vague_its_estimate(bench, visit):
    state = gnc_state(GncState.AUTOMATIC, bottom_m=(1.87, 0, 0.25), phase="seated", load="guided")
    state.estimate.relative_covariance[0] = 0.03**2
    bench.feed["gnc_state"] = state
    expect(visit().locator("#alignment-figures")).to_have_text("In the tube\n200 mm below the lip")


def test_on_a_tablet_nothing_overflows_and_every_control_fits_a_finger(browser, bench):
    page = open_page(browser, bench.station.url, (820, 1180), NO_WEBGL, has_touch=True)
    expect(page.locator("#mode")).to_have_text("hold")
    for selector in ("body", "main", "#stop", "#controls"):
        fits = "(e) => e.scrollWidth <= e.clientWidth && e.scrollHeight <= e.clientHeight"
        assert page.eval_on_selector(selector, fits), selector
    for width, height in ((820, 1180), (1180, 820)):
        page.set_viewport_size({"width": width, "height": height})
        least = "(all) => all.map((e) => Math.min(e.offsetWidth, e.offsetHeight))"
        sizes_px = page.locator(":is(button, input, summary):visible").evaluate_all(least)
        assert len(sizes_px) > 25 and min(sizes_px) >= 44
    page.context.close()


def test_a_verdict_can_be_closed_and_goes_by_itself_unless_it_tells_of_harm(bench, visit):
    page = visit()
    card = page.locator("#verdict")
    for outcome, mode, stays in (("inserted", GncState.LIFT_CLEAR, False), ("exceeded", GncState.HOLD, True)):
        bench.feed["verdict"] = Verdict(finished=True, outcome=outcome)
        expect(card).to_contain_text(outcome.upper())
        expect(card).to_be_visible()
        show_mode(bench, page, mode)
        assert card.is_visible() == stays
    page.click("#verdict-close")
    show_mode(bench, page, GncState.MANUAL)
    expect(card).to_be_hidden()


def test_a_box_is_offered_land_and_lift_off_in_place_of_the_pipe_s_orders(browser):
    with running_bench(task="land") as bench:
        bench.speed = CRAWL
        page = open_page(browser, bench.station.url)
        page.click("#take")
        page.click("[data-order=land]")
        wait_for(lambda: bench.command.request.kind == Request.LAND)
        expect(page.locator("[data-order=lift_off]")).to_be_disabled()
        for order in ("insert", "release_load"):
            expect(page.locator(f"[data-order={order}]")).to_be_hidden()
        bench.feed["gnc_state"] = gnc_state(GncState.AUTOMATIC, phase="landed", load="landed")
        expect(page.locator("#indicator-word")).to_contain_text("LANDED")
        expect(page.locator("#alignment-figures")).to_contain_text("On the deck")
        page.click("[data-order=lift_off]")
        wait_for(lambda: bench.command.request.kind == Request.LIFT_OFF)
        assert page.problems == []
        page.context.close()
