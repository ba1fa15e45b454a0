"""Sends one request to Azurite, signed with the account's key, and prints the reply. A blob that is put holds `content`.

azure_request.py ENDPOINT KEY METHOD PATH[?QUERY]
"""

import base64
import email.utils
import hmac
import sys
import urllib.parse
import urllib.request

endpoint, key, method, target = sys.argv[1:]
url = urllib.parse.urlsplit(f"{endpoint}/{target}")
account = url.path.split("/")[1]
body = b"content" if method == "PUT" and not url.query else b""
headers = {
    "x-ms-blob-type": "BlockBlob",
    "x-ms-date": email.utils.formatdate(usegmt=True),
    "x-ms-version": "2023-11-03",
}
signed = [method, "", "", str(len(body) or ""), "", "text/plain", *[""] * 6]
signed += [f"{name}:{value}" for name, value in headers.items()]
signed += [f"/{account}{url.path}", *(f"{name}:{value}" for name, value in sorted(urllib.parse.parse_qsl(url.query)))]
signature = base64.b64encode(hmac.digest(base64.b64decode(key), "\n".join(signed).encode(), "sha256")).decode()
headers |= {"authorization": f"SharedKey {account}:{signature}", "content-type": "text/plain"}
with urllib.request.urlopen(urllib.request.Request(url.geturl(), body or None, headers, method=method)) as reply:
    print(reply.read().decode())
