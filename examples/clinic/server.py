"""A server at a clinic. It looks at each photo for ten minutes, and then answers."""

import asyncio

import dtnfleet


async def server(app):
    async for message in app:
        size = len(message.payload)
        print(f"clinic: {size:,} bytes from {message.source} at {message.delivered:,.0f} s")
        await app.sleep(600)
        await message.reply(f"{message.name} looks healthy")


async def main():
    async with dtnfleet.connect("clinic", "photos") as app:
        await server(app)


if __name__ == "__main__":
    asyncio.run(main())
