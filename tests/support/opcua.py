"""Certificates for OPC UA, made by the command that docs/opcua.md gives."""

import subprocess

from support.services import program


def certificate(folder, name):
    """The keys of a `tls` section."""
    files = {"cert_file": str(folder / f"{name}.crt"), "key_file": str(folder / f"{name}.key")}
    extensions = (
        f"subjectAltName=URI:urn:test:{name},DNS:localhost",
        "keyUsage=digitalSignature,nonRepudiation,keyEncipherment,dataEncipherment,keyCertSign",
        "extendedKeyUsage=clientAuth,serverAuth",
    )
    command = [program("openssl"), "req", "-x509", "-newkey", "rsa:2048", "-nodes", "-subj", f"/CN={name}"]
    command += ["-keyout", files["key_file"], "-out", files["cert_file"]]
    subprocess.run(
        command + [word for each in extensions for word in ("-addext", each)], check=True, capture_output=True
    )
    return files
