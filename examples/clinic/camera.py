"""A camera at a farm. It sends three photos to the clinic, and waits for the answer to each."""

import asyncio
import random

import dtnfleet

HOUR = 3600


async def camera(app):
    answers = []
    for number in (1, 2, 3):
        photo = random.Random(number).randbytes(number * 200_000)
        await app.send("clinic", photo, name=f"cow-{number}.jpg")
        sent = app.now
        try:
            answer = await app.receive(timeout=12 * HOUR)
        except TimeoutError:
            print(f"farm: no answer to photo {number}")
            continue
        answers.append(answer.payload.decode())
        print(f"farm: after {(app.now - sent) / HOUR:.1f} h the clinic says: {answers[-1]}")
        await app.sleep(HOUR)
    return answers


async def main():
    async with dtnfleet.connect("farm", "photos") as app:
        await camera(app)


if __name__ == "__main__":
    asyncio.run(main())
