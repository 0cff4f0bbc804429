import asyncio
import time

from bokeh.application import Application
from bokeh.application.handlers import FunctionHandler
from bokeh.server.contexts import ApplicationContext

from explorer.app.hosting import Door


def test_others_are_served_between_visitors_who_arrive_together():
    order = []

    def build(_):
        time.sleep(0.02)
        order.append("page")

    async def arrive():
        context = ApplicationContext(Application(FunctionHandler(build), Door()))
        everyone = asyncio.gather(*map(context.create_session_if_needed, "abc"))
        while not everyone.done():
            if order[-1:] == ["page"]:
                order.append("others")
            await asyncio.sleep(0)
        return await everyone

    assert len(set(asyncio.run(arrive()))) == 3
    assert order[:5] == ["page", "others", "page", "others", "page"]
