"""For tests of OPC UA: jobs, and certificates made by the command that docs/opcua.md gives."""

import asyncio
import subprocess
from contextlib import asynccontextmanager

from support.services import program


@asynccontextmanager
async def running(job):
    task = asyncio.create_task(job)
    yield
    task.cancel()
    await asyncio.wait([task])
    assert task.cancelled()


async def until(condition):
    async with asyncio.timeout(60):
        while not condition():
            await asyncio.sleep(0.02)


def certificate(folder, name, host="DNS:localhost", issuer=None):
    """The keys of a `tls` section. `issuer` has the same keys."""
    files = {"cert_file": str(folder / f"{name}.crt"), "key_file": str(folder / f"{name}.key")}
    extensions = (
        f"subjectAltName=URI:urn:test:{name},{host}",
        "keyUsage=digitalSignature,nonRepudiation,keyEncipherment,dataEncipherment,keyCertSign",
        "extendedKeyUsage=clientAuth,serverAuth",
    )
    command = [program("openssl"), "req", "-x509", "-newkey", "rsa:2048", "-nodes", "-subj", f"/CN={name}"]
    command += ["-keyout", files["key_file"], "-out", files["cert_file"]]
    command += ["-CA", issuer["cert_file"], "-CAkey", issuer["key_file"]] if issuer else []
    subprocess.run(
        command + [word for each in extensions for word in ("-addext", each)], check=True, capture_output=True
    )
    return files
