// The real applications that detection is measured on, and how they are fetched.
import { execFileSync } from 'node:child_process';
import { existsSync, mkdirSync, readdirSync, readFileSync, renameSync, rmSync } from 'node:fs';
import { join, relative } from 'node:path';

const list = (text) => text.trim().split(/\s+/);

/** Names with `@VERSION` are npm's, and the others Debian 12's. Never tune on `held-out`. */
export const SETS = {
  tuning: list(`
    wordpress roundcube-core phpmyadmin postfixadmin icingaweb2 simplesamlphp shaarli redmine
    python3-django-horizon graphite-web keystone python3-keystone mailman3-web lava-server
    ansible-core sympa freeradius-config prosody tomcat10 glewlwyd-common bacula-director
    golang-github-smallstep-certificates-dev puppet-module-puppetlabs-mysql
    ghost@5.96.0 parse-server@7.3.0 verdaccio@5.32.2 generator-jhipster@8.7.1
    zabbix-frontend-php ocsinventory-reports phpldapadmin sogo-common puppet-agent radicale barman
    kamailio golang-github-minio-minio-go-v7-dev @node-red/nodes@4.0.5 @strapi/admin@5.1.0
    dokuwiki tt-rss cacti davical zoneminder ldap-account-manager schleuder debci jupyterhub
    buildbot python3-searx searx patroni octavia-common request-tracker5 liblemonldap-ng-portal-perl
    ejabberd activemq golang-github-docker-distribution-dev puppet-module-keystone
    n8n@2.41.3 @directus/api@23.1.0 meshcentral@1.1.55 firebase-tools@13.22.0 sails-generate@2.0.12
    barbican-common cloud-init ddclient fail2ban glance-common
    golang-github-go-sql-driver-mysql-dev gosa ikiwiki jetty9 mailman3 nagvis
    netdata-plugins-python phpsysinfo python3-django-postorius python3-glance rss-bridge
    ruby-devise tdiary-core thelounge@4.5.2 pm2@7.0.4 mongo-express@1.0.2 apostrophe@4.32.2
    adminer beets designate-common dovecot-ldap gitolite3 golang-github-lib-pq-dev
    golang-github-prometheus-alertmanager-dev golang-github-prometheus-common-dev heat-common
    mailgraph munin offlineimap3 pgbouncer php-horde-core puppet-module-puppetlabs-postgresql
    python3-designate python3-django-allauth python3-django-hyperkitty ruby-doorkeeper
    ruby-omniauth-ldap smokeping supysonic tryton-server weechat-scripts zoph kuzzle@2.56.0
    node-red-dashboard@3.6.6 @feathersjs/generators@5.0.50 hubot@14.1.0
    awstats backuppc camping coturn errbot gitweb golang-github-go-ldap-ldap-dev
    golang-github-gophercloud-utils-dev golang-github-nats-io-go-nats-dev
    golang-github-xanzy-go-gitlab-dev icingaweb2-module-director janus libapache2-mod-musicindex
    libcatalyst-plugin-authentication-perl limnoria manila-common mistral-common mopidy
    php-horde-imp php-horde-passwd php-horde-turba phpliteadmin puppet-module-puppetlabs-rabbitmq
    python3-ara python3-django-oauth-toolkit python3-flask-security python3-mistral
    python3-social-django python3-trove r10k ruby-fog-openstack ruby-net-ldap ruby-sidekiq
    trove-common vdirsyncer json-server@0.17.4 generator-express-no-stress@6.0.0
    pouchdb-server@4.2.0 ungit@1.5.30
    mediawiki php-horde-ingo icingaweb2-module-monitoring ironic-common python3-ironic magnum-common
    python3-magnum gajim glances duplicity vagrant sup-mail pcs puppet-module-puppetlabs-apache
    amavisd-new spamassassin fusioninventory-agent rancid dbconfig-common icinga2-common nut-server
    golang-github-rclone-rclone-dev golang-github-influxdb-influxdb-dev lua-cgi Haraka@3.3.4
    wildduck@1.46.1 zigbee2mqtt@2.14.1 @keystone-6/core@8.1.0 netlify-cli@27.16.2 homebridge@2.4.0
    php-horde-kronolith php-laravel-framework php-horde-auth php-illuminate-database borgmatic
    python3-certbot fdroidserver deluge-common python3-celery cinder-common python3-aodh aodh-common
    ruby-railties jekyll puppet-module-nova ruby-kubeclient libmojolicious-perl sqitch
    backup-manager golang-github-gomodule-redigo-dev golang-github-containers-image-dev rspamd
    prosody-modules exim4-config signalk-server@2.38.0 hexo@8.1.2 actionhero@29.3.5
    ethercalc@0.20200127.0 @vendure/core@3.8.2 release-it@21.2.0
    php-horde-nag php-horde-mnemo php-symfony-security-core php-twig python3-sahara sahara-common
    python3-watcher watcher-common python3-scrapy gpodder mitmproxy b4 puppet-module-neutron
    ruby-octokit ruby-mail ruby-asciidoctor sendemail libdancer2-perl rsnapshot swaks
    golang-github-spf13-viper-dev golang-github-hashicorp-go-getter-dev
    golang-github-go-git-go-git-dev lua-http privoxy semantic-release@26.0.2
    iobroker.js-controller@7.2.3 docsify-cli@5.0.0 @adonisjs/core@7.5.2 payload@3.94.0
    icingadb-web php-horde-whups roundcube-plugins-extra supervisor s3cmd pgcli toot
    python3-streamlink gallery-dl rss2email gnocchi-common python3-gnocchi cloudkitty-common
    python3-cloudkitty lektor mikutter feed2imap hiki nadoka sqlgrey ocsinventory-agent public-inbox
    mrtg shelldap gscan2pdf inspircd ngircd icecast2 pgpool2 mpd motion mumble-server nagios4-common
    pdns-backend-mysql zookeeper redis-commander@0.9.0 maildev@3.0.0 magicmirror@2.35.0
    express-gateway@1.16.11 parse-dashboard@9.2.0 flowise@3.1.4 statsd@0.9.0 tiddlywiki@5.4.1
    ep_etherpad-lite@1.8.14 uptime-kuma@2.0.0-dev.0
    python3-django ruby-actionpack ruby-activerecord php-symfony-framework-bundle
    php-symfony-security-http php-illuminate-auth php-horde-gollem python3-django-axes
    python3-djangorestframework python3-nova nova-common neutron-common ruby-rails
    golang-github-gin-gonic-gin-dev golang-github-labstack-echo-dev puppet-module-glance
    strongswan-starter wpasupplicant collectd-core monit openvpn msmtp fetchmail
    php-horde-trean php-horde-wicked php-horde-ansel icingaweb2-module-x509 freedombox
    python3-django-cas-server python3-ceilometer ceilometer-common python3-zaqar zaqar-common
    python3-masakari masakari-common getmail6 yt-dlp mycli nagstamon alot gist puppet-module-cinder
    puppet-module-puppetlabs-mongodb monitorix logwatch percona-toolkit postgrey pgbadger
    rabbitmq-server nslcd ocserv bitlbee-common courier-authlib-mysql pure-ftpd-mysql
    kea-dhcp4-server zabbix-server-mysql ulogd2 gammu-smsd golang-github-xenolf-lego-dev
    @medusajs/medusa@2.21.2 @waline/vercel@1.39.3 bull-arena@4.10.0 cloudcmd@19.19.1 cncjs@1.11.5
    cnpmjs.org@2.1.0 node-red@5.0.7 solid-server@6.0.0 wetty@3.2.0
    php-horde-sesha icingaweb2-module-businessprocess icingaweb2-module-graphite python3-senlin
    senlin-common python3-vitrage vitrage-common python3-murano murano-common khal buku
    ceph-mgr-dashboard qutebrowser puppet-module-heat puppet-module-puppetlabs-haproxy ruby-gitlab
    chake pgbackrest lemonldap-ng-handler pflogsumm imapfilter proftpd-mod-ldap mosquitto
    sssd-common squid znc opendkim tinyproxy kannel gerbera git-buildpackage ddupdate
    golang-github-jackc-pgconn-dev golang-github-coreos-go-oidc-dev sendxmpp dehydrated peer@1.0.2
    keystone@4.2.1 gatsby-cli@5.16.0 homebridge-config-ui-x@5.28.0 @hackmd/hackmd-cli@1.1.0
    @nocobase/server@2.2.15 browser-sync@3.0.4 sails@1.5.18 ghost-cli@1.32.5
  `),
  'held-out': list(`
    php-horde-content icingaweb2-module-reporting icingaweb2-module-cube python3-placement
    placement-common python3-freezer-api freezer-api python3-django-mailman3 weechat-matrix poezio
    khard ansible-lint puppet-module-swift puppet-module-horizon ruby-sequel ruby-sinatra
    ruby-omniauth-oauth2 hiera-eyaml mha4mysql-manager libdbix-class-perl pgcluu ldap-git-backup
    imapproxy ezstream stunnel4 freeipmi-common apcupsd burp syslog-ng-core opensmtpd nginx-common
    lighttpd golang-github-eclipse-paho.mqtt.golang-dev golang-github-emersion-go-imap-dev
    onionshare-cli @loopback/cli@7.0.17 @mockoon/cli@9.9.0 @sanity/cli@8.17.1 aedes-cli@1.0.2
    db-migrate@0.11.14 hexo-admin@2.3.0 probot@14.3.2 serverless-offline@14.8.2 total4@0.0.99
    webtorrent-cli@6.0.1
  `),
};

const LARGEST = 2 ** 20;

function fetch(name, folder) {
  const scratch = `${folder}.part`;
  rmSync(scratch, { recursive: true, force: true });
  mkdirSync(join(scratch, 'files'), { recursive: true });
  const run = (program, ...args) => execFileSync(program, args, { cwd: scratch, stdio: 'pipe' });
  const archive = () => readdirSync(scratch).find((file) => file !== 'files');
  if (name.includes('@')) {
    run('npm', 'pack', '--silent', '--ignore-scripts', name);
    run('tar', '-xzf', archive(), '-C', 'files', '--strip-components=1');
  } else {
    run('apt-get', 'download', name);
    run('dpkg-deb', '-x', archive(), 'files');
  }
  renameSync(join(scratch, 'files'), folder);
  rmSync(scratch, { recursive: true });
}

/** Every UTF-8 or one-byte text file of up to 1 MiB in a set. Nothing in a package is run. */
export function* filesOf(set, cache) {
  for (const name of SETS[set]) {
    const folder = join(cache, set, name.replace('/', '+'));
    if (!existsSync(folder)) fetch(name, folder);
    const paths = readdirSync(folder, { recursive: true, withFileTypes: true })
      .filter((entry) => entry.isFile())
      .map((entry) => join(entry.parentPath, entry.name));
    for (const path of paths.sort()) {
      const bytes = readFileSync(path);
      if (bytes.length > LARGEST || bytes.includes(0)) continue;
      yield { application: name, path: relative(folder, path), text: bytes.toString() };
    }
  }
}
