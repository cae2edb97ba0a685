import '../services/page.js'
