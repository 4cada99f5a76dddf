// An application that uses the JavaScript SDK, and knows nothing of agent-vault. It prints what it got.
const { createHash, randomBytes } = require('node:crypto');
const { Readable } = require('node:stream');
const s3 = require('@aws-sdk/client-s3');
const sts = require('@aws-sdk/client-sts');
const { Upload } = require('@aws-sdk/lib-storage');
const { getSignedUrl } = require('@aws-sdk/s3-request-presigner');

const [Bucket, mode] = process.argv.slice(2);
const sha256 = (data) => createHash('sha256').update(data).digest('hex');

async function main() {
  // The SDK reads no proxy variable. A sandbox catches its connections.
  const { HttpsProxyAgent } = require('https-proxy-agent');
  const agent = mode === 'host' ? new HttpsProxyAgent(process.env.HTTPS_PROXY) : undefined;
  const config = agent ? { requestHandler: { httpsAgent: agent } } : {};
  const [storage, tokens] = [new s3.S3Client(config), new sts.STSClient(config)];
  const data = randomBytes(11 * 2 ** 20);
  const small = data.subarray(0, 200_000);
  const comesBack = async (Key, sent) => {
    const { Body } = await storage.send(new s3.GetObjectCommand({ Bucket, Key }));
    return sha256(await Body.transformToByteArray()) === sha256(sent);
  };
  const put = (Key, Body) =>
    storage.send(new s3.PutObjectCommand({ Bucket, Key, Body, ContentLength: small.length }));

  await storage.send(new s3.CreateBucketCommand({ Bucket }));
  await put('a b+(é)/whole', small);
  await put('stream', Readable.from([small.subarray(0, 99_000), small.subarray(99_000)]));
  await new Upload({ client: storage, params: { Bucket, Key: 'parts', Body: data } }).done();
  const url = await getSignedUrl(storage, new s3.GetObjectCommand({ Bucket, Key: 'stream' }));
  const presigned = await new Promise((resolve) =>
    require('node:https').get(url, { agent }, resolve),
  );
  const role = { RoleArn: 'arn:aws:iam::000000000000:role/admin', RoleSessionName: 'mine' };
  return {
    whole: await comesBack('a b+(é)/whole', small),
    stream: await comesBack('stream', small),
    parts: await comesBack('parts', data),
    presigned: sha256(Buffer.concat(await presigned.toArray())) === sha256(small),
    account: (await tokens.send(new sts.GetCallerIdentityCommand())).Account,
    role: await tokens.send(new sts.AssumeRoleCommand(role)).catch(({ name }) => name),
    url,
    env: process.env,
  };
}

main().then((got) => console.log(JSON.stringify(got)));
