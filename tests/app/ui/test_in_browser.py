import re

from playwright.sync_api import expect

ROUTES = "/?preset=two-routes&schedule=constant&regulariser="


def test_every_control_has_a_name_and_the_keyboard_works(visit):
    visitor = visit(ROUTES + "KL")
    visitor.says("Converged")
    unnamed = re.findall(
        r"- (?:button|textbox|combobox|checkbox|slider)(?::| \[|$).*",
        visitor.page.locator("body").aria_snapshot(),
        re.M,
    )
    assert not unnamed
    visitor.button("Reset").press("Enter")
    expect(visitor.counter).to_have_text("Step 0")
    visitor.stage.locator(".area").press("ArrowRight")
    expect(visitor.counter).to_have_text("Step 1")
    visitor.button("Quadratic").press("Space")
    visitor.says("α =")


def test_a_first_request_that_goes_astray_is_made_again(visit):
    visitor = visit(ROUTES + "exact")
    visitor.page.add_init_script("""{
        const send = WebSocket.prototype.send
        WebSocket.prototype.send = function (data) {
            if (window.dropped || !String(data).includes('"ask"')) return send.call(this, data)
            window.dropped = true
            send.call(this, '{"events": []}')
        }
    }""")
    visitor.page.reload()
    visitor.says("cost 10")
    assert visitor.page.evaluate("window.dropped")
