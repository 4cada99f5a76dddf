"""Checks signatures with botocore. Reads one request a line, as JSON, and answers null or the fault."""

import json
import re
import sys
from urllib.parse import parse_qs, urlsplit

from botocore.auth import S3SigV4Auth, S3SigV4QueryAuth, SigV4Auth, SigV4QueryAuth
from botocore.awsrequest import AWSRequest
from botocore.credentials import Credentials


def fault(method, url, headers, hash, accounts):
    query = {name: values[0] for name, values in parse_qs(urlsplit(url).query).items()}
    presigned = "X-Amz-Signature" in query
    if presigned:
        said = {name.removeprefix("X-Amz-"): value for name, value in query.items()}
        url = re.sub(r"&X-Amz-Signature=\w+", "", url)
    else:
        said = dict(re.findall(r"(\w+)=([^, ]+)", headers.get("authorization", "")))
        said["Date"] = headers.get("x-amz-date")
        said["Security-Token"] = headers.get("x-amz-security-token")
    if "Credential" not in said:
        return "MissingAuthenticationToken"
    key, _, region, service, _ = said["Credential"].split("/")
    account = next((one for one in accounts if one["id"] == key), None)
    if not account or account.get("token") != said.get("Security-Token"):
        return "InvalidClientTokenId"
    signed = said["SignedHeaders"].split(";")
    if "host" not in signed or any(n.startswith("x-amz-") and n not in signed for n in headers):
        return "UnsignedHeader"

    kinds = (S3SigV4Auth, S3SigV4QueryAuth) if service == "s3" else (SigV4Auth, SigV4QueryAuth)
    signer = kinds[presigned](Credentials(key, account["secret"]), service, region)
    request = AWSRequest(method, "https://" + headers["host"] + url, {n: headers[n] for n in signed})
    request.context["timestamp"] = said["Date"]
    signer.headers_to_sign = lambda request: request.headers
    if not (presigned and service == "s3"):
        signer.payload = lambda request: hash
    text = signer.string_to_sign(request, signer.canonical_request(request))
    return None if signer.signature(text, request) == said["Signature"] else "SignatureDoesNotMatch"


for line in sys.stdin:
    print(json.dumps(fault(**json.loads(line))), flush=True)
