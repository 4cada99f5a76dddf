import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { has, root } from '../support/cli.js';
import { deriveImage } from '../support/sandbox.js';
import { API, OTHER, setUp, withImage } from './support.js';

const manual = readFileSync(join(root, 'docs/run.md'), 'utf8');
const pom = (name, more) => `<project><modelVersion>4.0.0</modelVersion><groupId>g</groupId>
  <artifactId>${name}</artifactId><version>1</version><packaging>pom</packaging>${more}</project>`;
const REPOSITORY = {
  [`${API}g/base/1/base-1.pom`]: Buffer.from(pom('base', '')),
  [`${API}g/lib/1/lib-1.pom`]: Buffer.from(pom('lib', '').replace('>pom<', '>jar<')),
  [`${API}g/lib/1/lib-1.jar`]: Buffer.from('jar'),
};

function writeProject(user, first = '') {
  user.write(
    'Get.java',
    `import java.net.*; import java.net.http.*;
    class Get { public static void main(String[] urls) throws Exception {
      ${first}
      var client = HttpClient.newBuilder();
      if (Authenticator.getDefault() != null) client.authenticator(Authenticator.getDefault());
      for (var url : urls) {
        var request = HttpRequest.newBuilder(URI.create(url)).build();
        System.out.println(new String(request.uri().toURL().openStream().readAllBytes()) + " "
          + client.build().send(request, HttpResponse.BodyHandlers.ofString()).body());
      } } }`,
  );
  user.write(
    'pom.xml',
    pom(
      'app',
      `<parent><groupId>g</groupId><artifactId>base</artifactId><version>1</version></parent>
      <repositories><repository><id>central</id><url>${API}</url></repository></repositories>`,
    ),
  );
  user.write(
    'build.gradle',
    `repositories { maven { url = '${API}' } }
    configurations { wanted }
    dependencies { wanted 'g:lib:1' }
    def files = configurations.wanted
    task fetch { doLast { println files.singleFile.name } }`,
  );
  user.own();
}

// Java finds the home folder by the password file, not by HOME.
const ALL = `set -e; java Get.java ${API} ${OTHER}
  MAVEN_OPTS=-Duser.home=$HOME mvn -B -q $SETTINGS validate >&2; ls $HOME/.m2/repository/g/base/1/*.pom | sed 's,.*/,,'
  gradle -q --no-daemon -g $HOME/gradle fetch`;
const WORKED = { status: 0, stdout: 'private private\npublic public\nbase-1.pom\nlib-1.jar\n' };
const allow = ['--allow', 'other.example.test'];

test.skipIf(!withImage)('in a sandbox, Java, Maven and Gradle work as they are', async () => {
  const { user } = await setUp(true, REPOSITORY);
  writeProject(user);
  const result = await user.sh(ALL, [...withImage, ...allow]);
  expect(result).toMatchObject(WORKED);
  expect(result.stderr).not.toContain('Picked up');
});

test.skipIf(!withImage)(
  "a JDK with a store of its own works, and keeps that store's CAs",
  async () => {
    const { user } = await setUp(true);
    writeProject(user);
    const image = await deriveImage(
      () => `FROM ${withImage[1]}
    USER root
    ENV JAVA_HOME=/usr/lib/jvm/default-java
    RUN cd $JAVA_HOME/lib/security && rm cacerts /etc/ssl/certs/java/cacerts \
     && openssl req -x509 -newkey rsa:2048 -nodes -keyout /dev/null -subj /CN=only-in-java -out /tmp/ca \
     && keytool -J-Dkeystore.pkcs12.certProtectionAlgorithm=NONE -J-Dkeystore.pkcs12.macAlgorithm=NONE \
        -importcert -noprompt -file /tmp/ca -storetype PKCS12 -keystore cacerts -storepass changeit`,
    );
    const script = `java Get.java ${API}; keytool -list -v -cacerts -storepass changeit | grep 'Owner: CN=only'`;
    expect(await user.sh(script, ['--image', image])).toMatchObject({
      stdout: 'private private\nOwner: CN=only-in-java\n',
    });
  },
);

test.skipIf(!withImage)(
  'the bundled image names the store for a JDK that comes later',
  async () => {
    const { user } = await setUp(true);
    const flags = ['--env', 'JAVA_TOOL_OPTIONS=-Xmx99m'];
    const { stdout: options } = await user.sh('printf %s "$JAVA_TOOL_OPTIONS"', flags);
    expect(options).toMatch(/ -Xmx99m$/);
    writeProject(user);
    const image = await deriveImage(
      () => `FROM ${withImage[1]}
    USER root
    RUN cp --remove-destination /etc/ssl/certs/java/cacerts /usr/lib/jvm/default-java/lib/security`,
    );
    const script = `java Get.java ${API} 2>&1 | grep -om1 PKIX; JAVA_TOOL_OPTIONS='${options}' java Get.java ${API}`;
    expect((await user.sh(script, ['--image', image])).stdout).toBe('PKIX\nprivate private\n');
  },
);

test.skipIf(!['java', 'mvn', 'gradle'].every(has))(
  "on the host, Java, Maven and Gradle work by the manual's advice, and print no password",
  { tags: 'heavy' },
  async () => {
    const { user } = await setUp(false, REPOSITORY);
    writeProject(user, /```java\n([^`]+)```/.exec(manual)[1]);
    const [advice] = /export JAVA_TOOL_OPTIONS=.*/.exec(manual);
    const [, settings] = /^mvn (-gs \S+)/m.exec(manual);
    const result = await user.sh(`${advice}\nSETTINGS=$(echo ${settings})\n${ALL}`);
    expect(result, result.stderr).toMatchObject(WORKED);
    expect(result.stderr).not.toMatch(/[0-9a-f]{48}/);
  },
);
