// Model-labelled lines of the kinds that real applications hold. samples.js explains the notation.
import { rows } from './samples.js';

const punctuated = ['«django 50»', '«salt 64»'];

const inQuotes = rows(String.raw`
  define( 'SECURE_AUTH_SALT', '¤' );
  define('NONCE_KEY',        '¤');
  SECRET_KEY = '¤'
  SECRET_KEY = config("SECRET_KEY", default="¤")
  LOGGED_IN_SALT='¤'
  AUTH_KEY="¤" # from the generator
  §settings['hash_salt'] = '¤';
  'cookieValidationKey' => '¤',
  define('AUTH_KEY', getenv_docker('WORDPRESS_AUTH_KEY', '¤'));
  "secret": "¤",
`);

const bare = rows(String.raw`
  NONCE_SALT=¤
  export DJANGO_SECRET_KEY=¤⏎DEBUG=0
  secret_key = ¤
  SECRET_KEY: ¤
  - AUTH_KEY=¤
  ¤
`);

const fallbacks = rows(String.raw`
  os.environ.get("MAIL_PASSWORD", "¤")
  os.getenv(⏎    "MAIL_PASSWORD",⏎    "¤",⏎)
  os.environ.get("MAIL_PASSWORD") or "¤"
  env.str("MAIL_PASSWORD", default="¤")
  password = os.getenv("MAIL_LOGIN", "¤")
  ENV.fetch("MAIL_PASSWORD", "¤")
  ENV.fetch("MAIL_PASSWORD") { "¤" }
  ENV["MAIL_PASSWORD"].presence || "¤"
  password: <%= ENV.fetch("MAIL_PASSWORD", "¤") %>
  'password' => env('MAIL_PASSWORD', '¤'),
  getenv('MAIL_PASSWORD') ?: '¤';
  §_ENV['MAIL_PASSWORD'] ?? '¤';
  §ENV{MAIL_PASSWORD} // '¤';
  process.env.MAIL_PASSWORD ??⏎  '¤';
  const password = process.env.MAIL_LOGIN || '¤';
  process.env.MAIL_PASSWORD ? process.env.MAIL_PASSWORD : '¤'
  Deno.env.get("MAIL_PASSWORD") ?? "¤"
  getEnv("MAIL_PASSWORD", "¤")
  cmp.Or(os.Getenv("MAIL_PASSWORD"), "¤")
  env::var("MAIL_PASSWORD").unwrap_or_else(|_| "¤".to_string())
  env::var("MAIL_PASSWORD").unwrap_or(String::from("¤"))
  System.getenv().getOrDefault("MAIL_PASSWORD", "¤")
  Optional.ofNullable(System.getenv("MAIL_PASSWORD")).orElse("¤")
  sys.env.getOrElse("MAIL_PASSWORD", "¤")
  Environment.GetEnvironmentVariable("MAIL_PASSWORD") ?? "¤"
  System.get_env("MAIL_PASSWORD", "¤")
  String.fromEnvironment('MAIL_PASSWORD', defaultValue: '¤')
  {{ lookup('env', 'MAIL_PASSWORD') | default('¤') }}
  : "§{MAIL_PASSWORD:=¤}"
  mail.password=§{MAIL_PASSWORD:¤}
`);

const underPassword = rows(String.raw`
  password_wo = "¤"
  admin_password_wo: "¤"
  define( 'DB_PASSWORD', '¤' );
  §cfg['controlpass'] = '¤';
  DB_PASSWORD="¤"
  Set(§DatabasePassword , '¤');
`);

const ofWords = rows(`
  «word»-«word»-«word»-«word»
  «word» «word» «word» «word»
  «title»-«title»-«title»
  «word»_«word»_«word»
  «title»«title»«title»
  «word»«word»«word»
  «title»«title»«digits 4»!
`);

const lookAlikes = rows(String.raw`
  return render(§token->issuerLabel());
  §rows = §this->passwordBroker->pendingResets(§user);
  §line = §token?->lineNumber2();
  case SigningKey::RSA_SHA384:
  §headers = ['Authorization' => "Bearer {§this->client}:{§this->secret}"];
  §dsn = "host=§host;password=§password;port=5432";
  §query = '&client_secret='.rawurlencode(§this->secret).'&scope=all';
  'password' => "{§prefix}_{§suffix}1",
  command << " --password #{quote(@password)}"
  <input name="token" value="{§session.form_token|escape}">
  <input type="password" name="admin_password" minlength=12>
  connect(user=user,⏎        password=password)
  connect(user=user,⏎        password=self.stored)
  const pat = parseInt(parts[2], 10);
  environment:⏎  - MAIL_PASSWORD=⏎  - MAIL_QUEUE=amqp://queue:5672/1
  environment:⏎  - MAIL_PASSWORD=⏎  - WORKERS12
  MAIL_PASSWORD= MAIL_PORT=2525 ./start
  'password' => 'パスワードは8文字以上にしてください。',
  'password' => '请输入密码',
  'password' => 'Пароль',
  'password' => 'รหัสผ่าน',
  'password' => 'كلمةالمرور',
  password: Hasło
  password: Cyfrinair
  password=Contrase\u00f1a
  "password": "Contrase&ntilde;a",
  'password' => 'geslo za prijavo',
  'email' => 'Adres pocztowy',⏎'password' => 'tajne',⏎'name' => 'Imię',⏎'save' => 'Zapisz'
  'title' => 'Anmeldung',⏎'password' => 'geheimwort',⏎'save' => 'Jetzt speichern',
  forgot_password: "olvidaste-la-clave"
  Hier können Sie Ihr Passwort zurücksetzen.
  post "/account/new_password" => "accounts#renew"
  Route::post('/user/password', 'ProfileController@update2');
  '/user-password' => 'App\\Controllers\\Profile',
  password: '/account/credentials',
  <code>&quot;Authorization: Bearer &lt;token&gt;&quot;</code>
  <b>&quot;X-Auth-Token: put-yours-here&quot;</b>
  password=&quot;&quot;&nbsp;&nbsp;
  echo "§{MAIL_PASSWORD:+has-one-now}"
  echo "§{MAIL_PASSWORD+is-now-set} §{API_TOKEN:0:4} §{MAIL_PASSWORD#prefix12}"
  type = hidden ? "password" : "visible"
  if update_password == 'sometime':
  .show-password #pass1-text {
  const CHANGE_PASSWORD = 'changepassword';
  PASSWORD_CHARS = "abcdefghijklmnopqrstuvwxyz0123456789!@#§%"
  password: '^(?=.*\d)(?=.*[a-z]).{8,64}§'
  fastcgi_pass unix:/run/php/php8.2-fpm.sock;
  'password' => 'required|string|min:8|confirmed',
  'password' => ['template' => 1],
  key: 'jmx["{#OBJ}",XAQueueCount]'
  token: "support.type.C11.c"
  * Set password expiration
  Give the --password argument or a file.
  pin: 'thumbtack',
  least = config.get('password', 'length')
  <value>password</value>⏎<value>dropdown</value>
  data['password'] = '**SECRET**'
  dialogHashKey = "&ui-state=dialog"
  GroupKey: []byte("«hex 32»")
  "change password" => "user.php?_action=password"
  password: Type.Optional(Type.String())´
  parent folder=carpeta⏎password=segredo⏎new album=novo
  push_pin f10d⏎password f042
  error="Wrong password" remote_addr=192.0.2.17
  spf=pass smtp.mailfrom=ab@d1.example
  auth_token='user:%s:admin1' % tenant
  RESET_PASS = "PASSWORD|RESET"
  basic.auth.users=me:§§apr1§§«alnum 8»§§«alnum 22»
  It is "checkpassword" or "helper".
  url.replace(/(db:\/\/.*?:).*?@/, '')
  <input type=password id=box2pass style=width:120px>
  send({password: byId("form2pass1").value})
  # a machine account needs no password whatever
  Finds the record identified by 'label'
  We pass MIN_VERSION2 to it.
  It hashes passwords. CRYPT-SHA512 is the default.
  <AccessToken>'.§accessToken.'</AccessToken>
  echo "<input name='csrf_token' value='".§_SESSION['t']."'>";
  password = '*NOT-STORED*'
  BUFFER_KEY = '__@App2EncodedBuffer@__'
  exports.maybeAddSecretToXml = maybeAddSecretToXml;
  token: (cardData)=>{
  'password' => 'Passord*',
  'password' => 'Minimum 6 znakov',
  FORGOT_PASSWORD = '/forgot?step=2'
  os.getenv("MAIL_PASSWORD", "")
  env('MAIL_PASSWORD', 'your-password-here')
`);

export const applicationSet = {
  groups: [
    { places: [...inQuotes, ...bare], values: punctuated },
    { places: [...fallbacks, ...underPassword], values: [...ofWords, '«alnum 20»'] },
    { places: ['DB_PASSWORD=¤', 'password: ¤'], values: ofWords, eachValue: true },
    {
      places: ['JWT_SECRET=¤', 'DB_PASSWORD_REPLICA=¤', 'db_passwd ¤'],
      values: ['«word»-«word»-«word»-«word»', '«title»«title»«digits 4»!'],
    },
    {
      places: ['JWT_SECRET=¤', 'ENV.fetch("APP_SECRET", "¤")', '${env:DB_PASSWORD_RO:-¤}'],
      values: ['«word»-«word»-«word»', '«title»«title»«title»', '«word».«word».«word».«word»'],
    },
  ],
  lookAlikes,
};
